"""Runs and watches a simulated station without `ros2 launch`."""
