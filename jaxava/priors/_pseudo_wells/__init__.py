"""Pseudo-wells: stretches of the real logs, spliced into new wells."""
