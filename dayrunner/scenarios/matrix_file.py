"""The travel matrix as a table with a row for each ordered pair of places."""

from pathlib import Path

from dayrunner.scenarios.columns import MATRIX
from dayrunner.scenarios.records import TableRecords
from dayrunner.tables.writing import write_table
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.matrix import UNREACHABLE, Matrix, MatrixRow
from dayrunner_core.limits import MAX_COORDINATE_KM, MAX_DURATION_MINUTES, MAX_MATRIX_PLACES
from dayrunner_core.model import Place

_RANGES = ((-90, 90), (-180, 180), (-90, 90), (-180, 180), (0, MAX_DURATION_MINUTES), (0, MAX_COORDINATE_KM))


def read_matrix(records: TableRecords) -> Matrix | None:
    """Return None if the table has faults."""
    if not records.header_is_valid:
        return None
    if not records.row_numbers:
        raise InputError(f"{records.path}: no rows")
    columns = [records.columns[name] for name in MATRIX.columns]
    _check_cells(records)
    if records.bad_rows:
        return None
    origins, destinations = list(zip(*columns[0:2], strict=True)), list(zip(*columns[2:4], strict=True))
    index: dict[Place, int] = {place: n for n, place in enumerate(dict.fromkeys(origins + destinations))}
    if len(index) > MAX_MATRIX_PLACES:
        raise InputError(f"{records.path}: {len(index):,} places, but the limit is {MAX_MATRIX_PLACES:,}")
    missing = -1
    metres, seconds = ([[missing] * len(index) for _ in index] for _ in range(2))
    for number, origin, destination, minutes, km in zip(
        records.row_numbers, origins, destinations, *columns[4:], strict=True
    ):
        row, column = index[origin], index[destination]
        trip = (UNREACHABLE, UNREACHABLE) if km is None else (round(1000 * km), round(60 * minutes))
        if seconds[row][column] != missing and (metres[row][column], seconds[row][column]) != trip:
            records.refuse(number, "minutes, km: an earlier row gives others for the same trip")
        metres[row][column], seconds[row][column] = trip
    for origin, row in index.items():
        metres[row][row] = seconds[row][row] = 0
        if missing in seconds[row]:
            raise InputError(
                f"{records.path}: no row from {origin} to {list(index)[seconds[row].index(missing)]}; "
                "each pair needs one each way, with minutes and km empty where no road leads"
            )
    return Matrix(
        tuple(
            MatrixRow(origin=p, metres=tuple(metres[n]), seconds=tuple(seconds[n])) for p, n in index.items()
        )
    )


def _check_cells(records: TableRecords) -> None:
    unreadable, columns = set(records.bad_rows), records.columns
    for name, (low, high) in zip(MATRIX.columns, _RANGES, strict=True):
        partner = columns.get({"minutes": "km", "km": "minutes"}.get(name, ""))
        for index, (number, value) in enumerate(zip(records.row_numbers, columns[name], strict=True)):
            if value is not None and not low <= value <= high:
                records.refuse(number, f"{name}: {value:g} is outside {low:,} to {high:,.0f}")
            elif value is None and number not in unreadable and (not partner or partner[index] is not None):
                records.refuse(number, f"{name}: empty, but it is required")


def write_matrix(path: Path, matrix: Matrix) -> None:
    def cell(amount: int, per_unit: int) -> float | None:
        return None if amount == UNREACHABLE else round(amount / per_unit, 3)

    trips = (
        (*row.origin, *other.origin, cell(seconds, 60), cell(metres, 1000))
        for row in matrix.rows
        for other, seconds, metres in zip(matrix.rows, row.seconds, row.metres, strict=True)
    )
    write_table(path, MATRIX.columns, trips)
