# A person's word on one cell, which holds until the cell is worked on or the tray is changed.

# The first four are the states of Tray. An unknown cell is never touched.
uint8 LEAVE_ALONE=0
uint8 EMPTY=1
uint8 WEAK=2
uint8 HEALTHY=3
# Withdraws a correction.
uint8 AS_SEEN=255

Cell cell
uint8 state
