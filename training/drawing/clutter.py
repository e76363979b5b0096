"""All that is no tray: benches, things in the camera's way, and harmless marks."""

from __future__ import annotations

import cv2
import numpy as np

from training.drawing.paint import (
    CELLS,
    SIDE,
    SIZE,
    Array,
    Random,
    any_colour,
    blend,
    cast_shadow,
    chance,
    choose,
    crumbs,
    darken,
    log_uniform,
    noise,
    random_hsv,
    shaded,
)


def _point(random: Random) -> Array:
    return random.uniform(0, SIZE, 2)


def _direction(angle: float) -> Array:
    return np.array([np.cos(angle), np.sin(angle)])


def _line(picture: Array, start: Array, end: Array, colour: list[float], width: float) -> None:
    ends = np.round([start, end]).astype(np.int32)
    cv2.polylines(picture, [ends], False, colour, max(1, round(width)), cv2.LINE_AA)


def _box(picture: Array, centre: Array, size: Array, angle: float, colour: list[float]) -> None:
    corners = cv2.boxPoints((centre.tolist(), size.tolist(), float(np.degrees(angle))))
    cv2.fillConvexPoly(picture, np.round(corners).astype(np.int32), colour, cv2.LINE_AA)


def _write(picture: Array, random: Random, at: Array, scale: float, colour: list[float]) -> None:
    """A row of pen strokes. OpenCV's own fonts differ between its releases."""
    for letter in range(random.integers(2, 7)):
        stroke = at + scale * (random.random((4, 2)) + np.array([1.1 * letter, 0]))
        width = max(1, round(scale / 9))
        cv2.polylines(picture, [stroke.astype(np.int32)], False, colour, width, cv2.LINE_AA)


def draw_surface(random: Random, colour: Array) -> Array:
    """Metal, wood, skin or cloth: smooth, folded, woven, striped or checked."""
    shade = 1 + log_uniform(random, 0.005, 0.25) * noise(random, log_uniform(random, 8, 120))
    if chance(random, 0.3):
        shade += log_uniform(random, 0.02, 0.15) * crumbs(random, log_uniform(random, 0.33, 2))
    picture = shaded(colour, shade)
    if chance(random, 0.3):
        # Never at the cells' pitch, or it would be a tray.
        period = log_uniform(random, 4, 30) if chance(random, 0.8) else random.uniform(75, 150)
        angle = random.uniform(0, np.pi) if chance(random, 0.5) else 0
        other, duty = shaded(any_colour(random), shade), random.uniform(0.1, 0.6)
        y, x = np.indices((SIZE, SIZE), np.float32)
        for turn in (angle, angle + np.pi / 2)[: random.integers(1, 3)]:
            stripes = (x * float(np.cos(turn)) + y * float(np.sin(turn))) % period < duty * period
            picture = blend(picture, other, cv2.blur(stripes.astype(np.float32), (2, 2)))
    return picture


def draw_bench(random: Random) -> Array:
    """A bench, a floor or a machine, or some picture that is none of these."""
    if chance(random, 0.08):
        count = round(log_uniform(random, 3, SIZE))
        return cv2.resize(random.integers(0, 256, (count, count, 3), np.uint8), (SIZE, SIZE))
    picture = draw_surface(random, any_colour(random))
    for _ in range(round(log_uniform(random, 1, 60)) if chance(random, 0.55) else 0):
        colour, size = any_colour(random).tolist(), log_uniform(random, 4, 150)
        shape = random.random()
        if shape < 0.4:
            extent = size * random.uniform(0.2, 2, 2)
            _box(picture, _point(random), extent, random.uniform(0, np.pi), colour)
        elif shape < 0.7:
            _line(picture, _point(random), _point(random), colour, size / 8)
        elif shape < 0.9:
            centre = _point(random)
            _line(picture, centre, centre, colour, size)
        else:
            _write(picture, random, _point(random), size / 3, colour)
    return picture


def add_marks(picture: Array, random: Random) -> Array:
    """Pen, pins, stickers and wires, which hide nothing that matters."""
    marked = picture.copy()
    colour = random_hsv(random, (170, 400), (0, 1), (0.1, 1)).tolist()
    kind = choose(random, {"pen": 3, "pins": 3, "lines": 2})
    if kind == "pen":
        _write(marked, random, _point(random) - SIDE, log_uniform(random, 10, 60), [50, 45, 45])
        return cv2.addWeighted(picture, 0.6, cv2.blur(marked, (2, 2)), 0.4, 0)
    if kind == "pins":
        for _ in range(random.integers(1, 10)):
            at = (random.integers(0, CELLS + 1, 2) + 0.5 + random.normal(0, 0.12, 2)) * SIDE
            _line(marked, at, at, colour, random.uniform(3, 10))
        return marked
    for index in range(CELLS + 1):
        ends = np.array([(0, 1), (SIZE, 1)]) * (1, (index + 0.5 + random.normal(0, 0.05)) * SIDE)
        _line(marked, ends[0], ends[1], colour, 1)
        _line(marked, ends[0, ::-1], ends[1, ::-1], colour, 1)
    return marked


def add_obstacle(picture: Array, random: Random) -> tuple[Array, Array, bool]:
    """The picture with an arm, a beam, a cloth or labels, what they hide, and if it is labels."""
    kind = choose(random, {"arm": 3, "beam": 3, "cloth": 2, "labels": 3})
    mask = np.zeros((SIZE, SIZE), np.uint8)
    colour, angle, at = any_colour(random), random.uniform(0, 2 * np.pi), _point(random)
    if kind == "arm":
        _outline_arm(mask, random, at, angle)
        if chance(random, 0.5):
            colour = random_hsv(random, (8, 30), (0.2, 0.6), (0.25, 0.95))
    elif kind == "beam":
        angle = angle if chance(random, 0.3) else random.integers(2) * np.pi / 2
        _box(mask, at, np.array([3 * SIZE, log_uniform(random, 0.4, 3) * SIDE]), angle, [255])
    elif kind == "cloth":
        _box(mask, at, random.uniform(1.5, 8, 2) * SIDE, angle, [255])
    else:
        colour = random_hsv(random, (-180, 60), (0, 0.9 if chance(random, 0.3) else 0.1), (0.7, 1))
        is_square, cell = chance(random, 0.4), random.integers(1, CELLS + 1, 2)
        for _ in range(random.integers(1, 5)):
            cell = (
                cell + random.integers(-1, 2, 2)
                if chance(random, 0.3)
                else random.integers(1, CELLS + 1, 2)
            )
            at = cell * float(SIDE)
            if is_square:
                _box(mask, at, np.full(2, random.uniform(0.8, 1.05) * SIDE), 0, [255])
            else:
                extent = random.uniform((0.7, 0.3), (1.8, 0.8)) * SIDE
                _box(mask, at + random.normal(0, 8, 2), extent, random.uniform(0, np.pi), [255])
    surface = (
        shaded(colour)
        if chance(random, 0.6 if kind == "labels" else 0.2)
        else draw_surface(random, colour)
    )
    if kind == "labels" and chance(random, 0.6):
        _write(surface, random, at - 12, random.uniform(6, 14), [30, 30, 30])
    if kind == "beam" and chance(random, 0.5):
        extent, part = random.uniform(0.7, 2.5, 2) * SIDE, any_colour(random).tolist()
        _box(mask, at, extent, angle, [255])
        _box(surface, at, extent, angle, part)
    # Near the lens, it is out of focus.
    opacity = cv2.blur(mask, (round(log_uniform(random, 1, 6)),) * 2).astype(np.float32) / 255
    rounded = 1 - random.uniform(0, 0.7) * (1 - cv2.blur(opacity, (15, 15)))
    if chance(random, 0.7):
        picture, surface = cast_shadow(picture, opacity, random, 15), darken(surface, rounded)
    return blend(picture, surface, opacity), opacity, kind == "labels"


def _outline_arm(mask: Array, random: Random, wrist: Array, angle: float) -> None:
    width = random.uniform(1, 3) * SIDE
    _line(mask, wrist, wrist - 2 * SIZE * _direction(angle), [255], width)
    palm = wrist + 0.6 * width * _direction(angle)
    _line(mask, wrist, palm, [255], 1.2 * width)
    splay = random.uniform(0.15, 0.4)
    for finger in range(-2, 3):
        tip = palm + random.uniform(1, 1.6) * width * _direction(angle + splay * finger)
        _line(mask, palm, tip, [255], 0.27 * width)
