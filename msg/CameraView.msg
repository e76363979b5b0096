# The camera's picture, for people. It is sent only while somebody subscribes.

std_msgs/Header header
uint8[] jpeg
uint32 width
uint32 height
# The trays that the last look found.
string[] trays
# Eight numbers for each: x and y of its top-left, top-right, bottom-right and bottom-left
# corners, in pixels.
float64[] corners
