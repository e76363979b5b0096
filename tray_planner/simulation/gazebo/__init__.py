"""A station as a Gazebo world, and the plugs that move in it."""
