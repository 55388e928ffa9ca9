"""Drafting a project file from a user's own files."""

from jaxava.workflow._init._draft import ProjectDraft, init_project

__all__ = ["ProjectDraft", "init_project"]
