"""A run's folder, its exported files and its report."""
