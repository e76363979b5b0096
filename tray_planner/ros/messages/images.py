"""Pictures as messages."""

from __future__ import annotations

from array import array

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import Image
from std_msgs.msg import Header


def image_message(bgr: NDArray[np.uint8], header: Header) -> Image:
    """A bgr8 message with a copy of the pixels."""
    height, width = bgr.shape[:2]
    message = Image(header=header, height=height, width=width, encoding="bgr8", step=3 * width)
    # Any other sequence would be checked byte by byte.
    message.data = array("B", bgr.tobytes())
    return message
