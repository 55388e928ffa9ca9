"""The prior that a project describes, and how it changes from trace to trace."""
