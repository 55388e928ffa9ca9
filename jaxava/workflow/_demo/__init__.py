"""Synthetic projects to try the product on."""
