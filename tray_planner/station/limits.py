"""Sizes past which input is refused, all far above real use."""

MAX_FILE_BYTES = 1_000_000
# Of a workbook, whose XML takes many times the bytes of the same sheet as CSV.
MAX_UNPACKED_BYTES = 10 * MAX_FILE_BYTES
MAX_NESTING = 16
MAX_TRAYS = 64
MAX_GRIPPERS = 8
# Over all trays of a station.
MAX_CELLS = 20_000
MAX_HOLES = 2_000
# Home twice, and a discard and a refill for every hole.
MAX_PATH_POSES = 4 * MAX_HOLES + 2
MAX_IMAGE_PIXELS = 64_000_000
