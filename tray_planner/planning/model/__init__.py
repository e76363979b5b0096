"""The refill job as numbers, which is all that solvers and bounds see."""
