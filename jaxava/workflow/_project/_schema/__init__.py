"""The sections and keys of a project file."""
