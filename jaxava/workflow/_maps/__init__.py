"""Projects that invert amplitudes along one horizon."""
