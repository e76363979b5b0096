# Why cells are unknown. The camera sends one for every frame that it grades, even while the
# bench is not at rest and no TrayOccupancy goes out. The stamp is the frame's.

std_msgs/Header header
# Whether a TrayOccupancy with this stamp went out too.
bool settled
# In words, or empty.
string problem
# Something is between the camera and these cells: an arm, a beam, a label.
Cell[] blocked
# These are in plain view, but the grader is not sure of them.
Cell[] unsure
