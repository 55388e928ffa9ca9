"""How rock and noise continue from trace to trace."""
