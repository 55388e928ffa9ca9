"""Text, tables and units, on which the other readers build."""
