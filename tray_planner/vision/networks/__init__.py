"""The two trained networks, and what goes into and comes out of them."""
