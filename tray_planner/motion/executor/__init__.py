"""The executor's logic, free of ROS: from a path to one checked step at a time."""
