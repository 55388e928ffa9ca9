"""Exact sampling of traces that are coupled."""
