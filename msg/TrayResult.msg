# What came of one target tray, as in the shift log.

string tray
# Counts the trays in that place.
uint32 number
# False if it was taken away first.
bool finished
uint32 filled
uint32 discarded
# Cell numbers: given up, and left empty or weak for any reason.
uint32[] skipped
uint32[] unfilled
# The gantry's, in seconds.
float64 time
