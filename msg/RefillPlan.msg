# What the planner made of one snapshot, whose stamp it carries.

std_msgs/Header header
string solver
string objective
Transfer[] transfers
# Home, (pick, place)*, home. No poses when there are no transfers.
nav_msgs/Path path

# Metres for the objective "distance", seconds for "time".
float64 cost
float64 lower_bound
# 1 - lower_bound / cost.
float64 gap
# True only when proved.
bool optimal
# Metres in the plane.
float64 length
# Seconds, lifts and gripping included.
float64 cycle_time
float64 solve_time

# Target cells that this plan leaves empty or weak, the skipped ones included.
Cell[] unfilled
# Target cells that the planner leaves alone, and supply cells at which the gantry stalled.
Cell[] skipped
# Target cells whose state is not known. They are never touched.
Cell[] unknown
# How many more seedlings would finish the job.
uint32 seedlings_needed
