# A job for any head: from home through these stops, and home again.
# The stamp is that of the snapshot that it was planned from.

std_msgs/Header header
Stop[] stops
