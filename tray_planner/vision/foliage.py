"""Which pixels are leaves: those that look enough like the tray's own crop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tray_planner.vision.arrays import Plane, broad_parts
from tray_planner.vision.colours import Colours
from tray_planner.vision.crop import DEEP_GREEN, LIFT, find_crop
from tray_planner.vision.thresholds import Thresholds

# Green plastic is bluer than the crop by more than this.
BLUER = 0.35
# In cells. What is this broad may be a leaf though it is pale or in shade.
BLADE_WIDTH = 0.07
# A pale leaf falls short of the usual greenness by this share of it, and at most by this much.
PALE_SLACK = 0.35, 0.1
# A leaf in shade is no brighter than soil, but has this share of the crop's greenness.
SHADED_SHARE = 0.8


@dataclass(frozen=True)
class Foliage:
    """Masks, each within the next. `clear` cannot be moss; `faint` joins leaves to their plant."""

    clear: Plane
    leaves: Plane
    faint: Plane


def find_foliage(colours: Colours, side: int, thresholds: Thresholds) -> Foliage:
    crop = find_crop(colours, side, thresholds)
    if crop is None:
        nothing = np.zeros(colours.green.shape, bool)
        return Foliage(nothing, nothing, nothing)
    # Each test is one-sided: nothing is refused for being more like a leaf than the crop is.
    green = colours.green * (colours.blue < crop.blue + BLUER)
    lifted = colours.bright > min(LIFT, crop.bright / 2, crop.bright - LIFT / 2)
    clear = lifted & (green > crop.least)
    pale = lifted & (green > crop.least - min(PALE_SLACK[0] * crop.least, PALE_SLACK[1]))
    shaded = green > max(SHADED_SHARE * crop.green, DEEP_GREEN)
    leaves = clear | broad_parts(pale | shaded, max(BLADE_WIDTH * side, 5))
    return Foliage(clear, leaves, leaves | pale)
