"""The values that most decide between plant and soil.

They are not settings. The photo benchmark varies them, to show how much its result owes to them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    # A leaf is this many times greener than the specks in the tray's own soil.
    above_specks: float = 2.0
    # It has at least this share of the greenness of the tray's own crop.
    leaf_share: float = 0.45
    # The smallest seedling, as a share of its cell.
    least_area: float = 0.0006


DEFAULTS = Thresholds()
