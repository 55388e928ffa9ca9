"""The methods that invert each trace by itself."""
