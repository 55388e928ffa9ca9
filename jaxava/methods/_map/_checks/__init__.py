"""Whether a map's data are what its model expects, before any method runs and after."""
