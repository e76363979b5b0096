# One snapshot of all trays. The stamp is when the trays looked like this.

std_msgs/Header header
Tray[] trays
