"""The analytic methods for traces that each have their own prior and gaps."""
