"""The package's QoS profiles."""

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# The newest message, for late joiners too.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Reads a latched topic without dropping a burst.
LATCHED_BURST = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Orders: never kept for a late joiner, which would replay them.
COMMAND = QoSProfile(depth=10)
# Keeps only the last message, which coalesces a flood. Hears latched and volatile publishers.
NEWEST = QoSProfile(depth=1)
# Hears reliable and best-effort publishers alike.
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# The same, for a topic that several publishers share.
SHARED_SENSOR = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)

# How long a node that is ending waits for its last message to be received.
FLUSH_TIME = Duration(seconds=0.5)
