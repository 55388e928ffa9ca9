"""The sections and keys of a map project."""
