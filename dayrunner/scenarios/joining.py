"""Joins the rows of one order: its line items, whose loads add up, or its pickup and its delivery."""

from collections.abc import Iterator, Sequence
from typing import Any

from dayrunner.scenarios.kinds import kind_of, load_prefix, place_prefix
from dayrunner.scenarios.records import TableRecords
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import is_null_word
from dayrunner_core.limits import MAX_FIELD_CHARS

_SEPARATORS = {"address": ", ", "name": " ", "phone": " / "}


def further_rows(records: TableRecords) -> Iterator[tuple[int, int]]:
    """The index of each row that repeats an id or, lacking one, a reference; and that of its first row."""
    named = [(name, records.columns[name]) for name in ("id", "reference") if name in records.columns]
    first_rows: dict[tuple[str, str], int] = {}
    for index in range(len(records.row_numbers)):
        keys = [(name, cells[index]) for name, cells in named if not is_null_word(cells[index] or "")]
        first = first_rows.get(keys[0], index) if keys else index
        first_rows.update((key, first) for key in keys)
        if first != index:
            yield index, first


def join_rows(records: TableRecords, adds_loads: bool) -> None:
    columns, numbers, further = records.columns, records.row_numbers, list(further_rows(records))
    added = _loads_of_lines(records, further) if adds_loads else {}
    repeated = records.sources[0].table.repeated_cells
    joined_away = set()
    for index, first in further:
        row = {name: values[index] for name, values in columns.items() if values[index] is not None}
        clashes = {name for name in row if columns[name][first] is not None}
        to_add = {name for name in clashes & added.keys() if (numbers[index], added[name]) not in repeated}
        differing = {name for name in clashes - added.keys() if row[name] != columns[name][first]}
        of_places = [name for name in (differing if adds_loads else clashes) if _is_of_a_place(name)]
        is_sound = records.bad_rows.isdisjoint((numbers[index], numbers[first]))
        if of_places or not is_sound or any(kind_of(name) != "text" for name in differing):
            continue  # It stays a row of its own, so a repeated id is refused.
        for name, value in row.items():
            held = columns[name][first]
            if name in to_add:
                columns[name][first] = held + value
            elif name in differing or held is None:
                columns[name][first] = value if held is None else joined_cell(name, [held, value])
        records.joined_rows.setdefault(numbers[first], []).append(numbers[index])
        joined_away.add(index)
    records.note_rows(
        [numbers[index] for index in sorted(joined_away)], "joined to an earlier row of its order"
    )
    records.remove(joined_away)


def joined_cell(column: str, parts: Sequence[Any]) -> Any:
    filled = [part for part in parts if part]
    if column == "skills":
        return tuple(name for names in filled for name in names)
    # Exports often have a whole street line beside its pieces.
    pieces = {piece.strip() for text in filled if "," in text for piece in text.split(",")}
    kept = [text for text in dict.fromkeys(filled) if text not in pieces]
    return _SEPARATORS.get(column.rpartition("_")[2], "; ").join(kept)[:MAX_FIELD_CHARS] or None


def _loads_of_lines(records: TableRecords, further: list[tuple[int, int]]) -> dict[str, int]:
    """With their positions. A total that every order repeats on its lines is that of the whole order."""
    loads = {}
    for source in records.sources:
        if source.column and load_prefix(source.column):
            values = records.columns[source.column]
            is_named_so = {"total", "order"} & set(parse_heading(source.heading).words)
            if not (is_named_so and all(values[index] in (None, values[first]) for index, first in further)):
                loads[source.column] = source.position
    return loads


def _is_of_a_place(column: str) -> bool:
    return bool(place_prefix(column)) or column.endswith("address")
