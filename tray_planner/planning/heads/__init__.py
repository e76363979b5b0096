"""Plans for a head of several grippers: the trips, the stops that they share, and the order."""
