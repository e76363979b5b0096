# The simulator's own account of the bench. No other node reads it.

std_msgs/Header header
Tray[] trays
# Plugs set into target cells, put in the bin, left behind by a failed pick, and lost on the way.
uint32 filled
uint32 discarded
uint32 failed_picks
uint32 slipped
# What would have harmed plants or machine: the count, and the first hundred.
uint32 violation_count
string[] violations
# Seconds that the gantry has spent away from home.
float64 cycle_time
