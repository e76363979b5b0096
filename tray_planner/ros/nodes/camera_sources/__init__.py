"""Where the camera node gets cell states from."""
