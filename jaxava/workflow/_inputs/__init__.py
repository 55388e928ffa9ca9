"""The stacks, horizons and wells that a project names, read and placed."""
