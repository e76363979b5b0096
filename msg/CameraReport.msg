# Why cells are unknown, and whether a job may start. The camera sends one for every frame that it
# grades, even while the bench is not at rest and no TrayOccupancy goes out.
# The stamp is the frame's.

std_msgs/Header header
# Whether a TrayOccupancy with this stamp went out too.
bool settled
# In words, or empty.
string problem
# Why no job may start: something reaches into the bench, or it is not at rest. Empty if one may.
string obstruction
# Something is between the camera and these cells: an arm, a beam, a label.
Cell[] blocked
# These are in plain view, but the grader is not sure of them.
Cell[] unsure
# The names of trays in whose place none is seen.
string[] absent
