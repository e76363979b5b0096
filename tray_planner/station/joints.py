"""The joints of the package's own gantry. The axes read the tip's station coordinates."""

AXIS_JOINTS = ("x_joint", "y_joint", "z_joint")
GRIPPER_JOINT = "gripper_joint"
