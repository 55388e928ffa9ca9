"""Evidence of skill: a result beside its wells and its prior, and the prior beside the data."""
