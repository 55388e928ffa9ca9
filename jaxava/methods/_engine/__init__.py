"""What every method is built on: chains, the loop that runs them, and their settings."""
