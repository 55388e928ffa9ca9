"""Direct sequential simulation, and co-simulation with auxiliary and joint distributions."""
