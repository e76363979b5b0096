"""Camera geometry that vision and the simulator share."""
