"""The simulated trays and gantry, and their rendering."""
