"""A prior that follows the horizons: zones, the succession within each, and fluid contacts."""
