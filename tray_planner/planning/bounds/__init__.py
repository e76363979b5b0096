"""Lower bounds, which prove how good a route is.

docs/planner.md explains the linear program, with a worked example.
"""
