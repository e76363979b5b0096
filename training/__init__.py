"""Makes the camera's networks from renders. Not installed; see docs/training.md."""
