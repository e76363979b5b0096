"""What the launch files are made of. Only `actions` imports ROS."""
