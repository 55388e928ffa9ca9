"""The stacks as they were delivered: what is wrong with them, and what can be put right."""
