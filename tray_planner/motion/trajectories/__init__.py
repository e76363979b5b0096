"""Timed moves, and the driver for a gantry that follows joint trajectories."""
