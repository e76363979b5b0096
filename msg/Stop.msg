# One position of the head, at which some grippers close or some open.

uint8 PICK=0
uint8 PLACE=1
uint8 DISCARD=2

uint8 PENDING=0
uint8 DONE=1
# The gripper was there, but had no plug.
uint8 MISSED=2
# It was left out: after a missed pick, or in a dry run.
uint8 SKIPPED=3
# The job ended while the gripper worked here.
uint8 IN_DOUBT=4

uint8 action
# Where the gantry's axes stand, in metres. A gripper is there plus its offset.
float64 x
float64 y
Grip[] grips
# In a status only.
uint8 outcome
