"""A travel matrix from the square tables that other formats hold."""

from collections.abc import Iterable, Sequence

from dayrunner_core.inputs.matrix import Matrix, MatrixRow
from dayrunner_core.model import Place

MAX_TRIP_MINUTES = 100_000
KM_PER_HOUR = 60
"""Where a format has only times, a minute counts as a km. Then the shortest plan is the quickest."""


def distinct_places(places: Iterable[Place]) -> list[Place]:
    """Moves duplicates 10 cm apart: a matrix is keyed by place, and their rows may differ."""
    apart: dict[Place, None] = {}
    for lat, lon in places:
        while (lat, lon) in apart:
            lat = round(lat + 1e-6, 9)
        apart[lat, lon] = None
    return list(apart)


def matrix_of(
    places: Sequence[Place],
    seconds: Sequence[Sequence[float]],
    metres: Sequence[Sequence[float]] | None = None,
) -> Matrix:
    if metres is None:
        metres = [[cell * KM_PER_HOUR / 3.6 for cell in row] for row in seconds]
    return Matrix(
        tuple(
            MatrixRow(origin=place, metres=tuple(map(round, row_m)), seconds=tuple(map(round, row_s)))
            for place, row_m, row_s in zip(places, metres, seconds, strict=True)
        )
    )
