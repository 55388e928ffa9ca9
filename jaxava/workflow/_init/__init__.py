"""Drafting a project file from a user's own files."""
