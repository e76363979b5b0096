"""Waypoints in, timed moves out; the job's state machine; G-code and the GRBL link."""
