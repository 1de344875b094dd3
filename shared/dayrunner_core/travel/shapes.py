"""Roads as encoded polylines."""

import math
from itertools import pairwise

import polyline

from dayrunner_core.model import Place


def first_part(shape: str, share: float) -> list[Place]:
    """The road's points, up to that share of its length."""
    points: list[Place] = polyline.decode(shape)
    lon_scale = math.cos(math.radians(points[0][0]))
    lengths = [math.hypot(c - a, (d - b) * lon_scale) for (a, b), (c, d) in pairwise(points)]
    remaining = share * sum(lengths)
    for index, length in enumerate(lengths):
        if remaining < length:
            (a, b), (c, d), part = points[index], points[index + 1], remaining / length
            return [*points[: index + 1], (round(a + part * (c - a), 6), round(b + part * (d - b), 6))]
        remaining -= length
    return points


def cut(shape: str, share: float) -> str:
    return str(polyline.encode(first_part(shape, share))) if shape and share < 1 else shape
