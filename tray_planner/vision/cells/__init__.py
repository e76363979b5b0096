"""What each cell holds, and how sure that is."""
