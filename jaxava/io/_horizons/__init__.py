"""Horizons and maps, in the forms that interpretation packages exchange."""
