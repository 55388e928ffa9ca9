"""Blind-well validation: each well is left out in turn, and predicted from the others."""
