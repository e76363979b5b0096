"""The simulator's own kind of tray, which the tests and rehearsals are graded on."""

from __future__ import annotations

import cv2
import numpy as np

from training.drawing.layout import SPAN, Layout
from training.drawing.paint import SIDE, Array, Random, blend, noise, ramp, shaded
from tray_planner.simulation.rendering.ground import BENCH, tray_texture
from tray_planner.simulation.rendering.scene import CAVITY


def draw_simulated_tray(random: Random, layout: Layout, pulled: Array) -> Array:
    """As `draw_tray`."""
    side = int(random.integers(20, 80))
    x = (np.round(layout.x) + layout.dx + 0.5) * side - 0.5
    y = (np.round(layout.y) + layout.dy + 0.5) * side - 0.5
    texture = tray_texture(SPAN, SPAN, side, random)
    picture = cv2.remap(texture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    distance = cv2.magnitude(layout.dx, layout.dy)
    for outline, colour in CAVITY:
        inside = ramp((float(outline.max()) - distance) * SIDE) * layout.spread(pulled)
        picture = blend(picture, shaded(colour), inside)
    return blend(picture, shaded(BENCH, 1 + 0.03 * noise(random, 40)), ramp(layout.beyond() * SIDE))
