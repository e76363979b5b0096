"""From a camera's bytes to images, and whether those are still."""
