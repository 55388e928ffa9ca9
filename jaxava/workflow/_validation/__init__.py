"""Blind-well validation: each well is left out in turn, and predicted from the others."""

from jaxava.workflow._validation._validate import Validation, validate_project

__all__ = ["Validation", "validate_project"]
