"""From a project's inputs to its tie, its prior and its model."""
