"""The samplers of the source papers, with the papers' settings as defaults."""
