"""Where the trays lie: in the image, and from that on the bench."""
