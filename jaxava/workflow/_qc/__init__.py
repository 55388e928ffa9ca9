"""The command that checks the stacks, with its pictures and the stacks that it writes."""
