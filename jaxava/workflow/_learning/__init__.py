"""A network for a project: its options, the traces that it is trained for, and its report."""
