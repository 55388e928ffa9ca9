"""From the prior's properties to elastic ones."""
