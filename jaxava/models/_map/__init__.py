"""The map model: facies and properties along one horizon, and the attribute maps that they make."""
