"""Pure functions from a line and its demand to a plan."""
