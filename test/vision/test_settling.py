import numpy as np

from support.painted_trays import PaintedTray
from tray_planner.vision import Settling

STILL = PaintedTray("oo.o oooo").image


def with_beam(x):
    image = STILL.copy()
    image[:, x : x + 30] = 170
    return image


def feed(settling, images, start=0.0):
    return [settling.update(image, start + index / 4) for index, image in enumerate(images)]


def test_noise_and_flicker_are_not_motion():
    random = np.random.default_rng(0)
    noisy = [STILL * gain + random.normal(0, 5, STILL.shape) for gain in (1, 1.06, 0.95, 1)]
    frames = [frame.clip(0, 255).astype(np.uint8) for frame in noisy]
    assert feed(Settling(0.5), frames) == [False, False, True, True]


def test_motion_starts_the_wait_again():
    frames = [STILL] * 3 + [with_beam(40)] + [with_beam(80)] * 3
    assert feed(Settling(0.5), frames) == [False, False, True, False, False, False, True]


def test_creeping_motion_and_adapting_exposure_never_settle():
    assert not any(feed(Settling(1), [with_beam(x) for x in range(40, 60)]))
    assert not any(feed(Settling(1), [(STILL * 0.9**n).astype(np.uint8) for n in range(8)]))


def test_a_reset_a_new_size_and_a_clock_set_back_start_the_wait_again():
    settling = Settling(0.25)
    assert feed(settling, [STILL] * 2, start=100) == [False, True]
    assert feed(settling, [STILL] * 2) == [False, True]
    settling.reset()
    assert feed(settling, [STILL, STILL, STILL[:50]], start=1) == [False, True, False]


def test_no_settle_time_takes_every_frame():
    assert all(feed(Settling(0), [STILL, with_beam(40)]))
