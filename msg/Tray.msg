# One plug tray. Lengths are in metres.

uint8 TARGET=0
uint8 SUPPLY=1

uint8 UNKNOWN=0
uint8 EMPTY=1
uint8 WEAK=2
uint8 HEALTHY=3

string name
uint8 role
# The grid's outer corner at cell 1. The tray may be turned about z only.
geometry_msgs/Pose origin
uint16 rows
uint16 cols
float64 pitch_x
float64 pitch_y
# Cell n is at index n - 1. Column c, row r (from 0) is cell c * rows + r + 1.
uint8[] cells
