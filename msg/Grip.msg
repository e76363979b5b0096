# One gripper's part in a stop. Grippers count from 0, in the order of head.offsets_mm.

uint8 gripper
Cell cell
