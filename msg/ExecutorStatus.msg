# Sent with each RefillStatus, and adds what that has no room for.

RefillStatus status
# The stops of a head's job, one entry for each gripper at each. Empty with one gripper.
Stop[] stops
# The grippers that are switched off.
uint8[] disabled_grippers
# The share of full speed.
float64 speed
# Whether lift, travel and descent are one move.
bool blends
# Whether `resume` would open the jaws at home, and drop what they hold.
bool resume_opens_jaws
