"""Decides what each column of a table is read as, and asks where that is open."""

import re
from pathlib import Path

from dayrunner.scenarios import rivals
from dayrunner.scenarios.columns import ColumnLayout
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.kinds import LIMIT_PAIRS, REQUEST_PARTS, kind_of, place_prefix, window_of
from dayrunner.scenarios.meanings import meaning_of, names_a_column
from dayrunner.scenarios.settings_file import TableOptions
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.scenarios.stop_kinds import looks_like_stop_kinds
from dayrunner.scenarios.vocabulary import parse_heading, snake_case
from dayrunner.tables.cells import shown
from dayrunner.tables.table import RawTable
from dayrunner_core.errors import InputError, suggest
from dayrunner_core.inputs.rows import DETAIL_FIELDS

_LOOKS_OF_KIND = {
    "time": {"timestamp", "clock", "date", "window"},
    "degrees": {"number", "degrees"},
    "minutes": {"duration"},
    "load": {"number"},
    "number": {"number"},
    "priority": {"number"},
}
_IN_WORDS = {
    "degrees": "a place",
    "place": "a place",
    "related_order": "a link to another order",
    "stop_kind": "whether the courier collects or delivers",
}
_NO_AMOUNTS = "date time type id name notes status"
LONGEST_USUAL_STOP_MINUTES = 120


class HeaderMatcher:
    def __init__(self, layout: ColumnLayout, options: TableOptions, diagnostics: Diagnostics) -> None:
        self._layout, self._diagnostics, self._remedies = layout, diagnostics, diagnostics.remedies
        self._ignored = {snake_case(name) for name in options.ignore}
        self._mapped: dict[str, str] = {}
        self._mapped_units: dict[str, str] = {}
        for theirs, ours in options.columns.items():
            self._add_mapping(theirs, ours)

    def knows(self, written: str) -> bool:
        is_named = snake_case(written) in self._mapped or self._layout.column(written) is not None
        return is_named or names_a_column(parse_heading(written), self._layout.rules)

    def match(self, path: Path, table: RawTable) -> list[SourceColumn]:
        """One for each column with a heading. What is wrong with the header goes to the diagnostics."""
        self._swap_reversed_mappings(table.header)
        if table.header and not any(map(self.knows, table.header)):
            remedy = self._remedies.map(self._layout.name, "HEADING", "COLUMN")
            raise InputError(
                f"{path}: no header with a column such as {self._layout.columns[0]!r} was found; row "
                f"{table.header_row} is {shown(', '.join(table.header))}. For other names, {remedy}"
            )
        sources = [self._source(table, position) for position, name in enumerate(table.header) if name]
        faults = [self._both_stand_for(*pair) for pair in rivals.settle(sources)]
        present = {each.column for each in sources if each.column and each.basis < Basis.DOUBT}
        typos = {each: likely for each in sources if (likely := self._misspelt(each, present))}
        for source in sources:
            if likely := typos.get(source):
                remedy = self._remedies.ignore(self._layout.name, source.heading)
                faults.append(
                    f"unknown column {shown(source.heading)}; did you mean {likely!r}? If not, {remedy}"
                )
                source.leave_out()
            elif question := self._question(source, present):
                faults.append(question)
        faults += self._missing(table, present, set(typos.values()))
        for fault in faults:
            self._diagnostics.refuse(f"{path}, row {table.header_row}: {fault}")
        return sources

    def _add_mapping(self, theirs: str, ours: str) -> None:
        layout, unit = self._layout, ""
        with_unit = re.fullmatch(r"([a-z]+_\w+) \((\w+)\)", ours.strip())
        if with_unit and layout.canonical_column(with_unit[1]):
            ours, unit = with_unit.groups()
        if not layout.canonical_column(ours) and layout.canonical_column(theirs):
            theirs, ours = ours, theirs
        if not (column := layout.canonical_column(ours) or (ours if ours in layout.parts else None)):
            known = (*layout.columns, *layout.parts)
            raise InputError(
                f"{shown(theirs)} is mapped to {shown(ours)}, which is no column of ours"
                + suggest(ours, known)
            )
        self._mapped[snake_case(theirs)], self._mapped_units[snake_case(theirs)] = column, unit

    def _swap_reversed_mappings(self, header: list[str]) -> None:
        """Where both sides of a mapping are columns of ours, only the header shows which is the file's."""
        names = {self._layout.canonical_column(name): snake_case(name) for name in header}
        for written, column in list(self._mapped.items()):
            ours = self._layout.canonical_column(written)
            if ours and ours not in names and column in names and column in self._layout.newer:
                del self._mapped[written]
                self._mapped[names[column]] = ours

    def _source(self, table: RawTable, position: int) -> SourceColumn:
        layout, source = self._layout, SourceColumn(table, position)
        name, heading = snake_case(source.heading), parse_heading(source.heading)
        source.unit_spelling = self._mapped_units.get(name) or heading.unit
        own = layout.canonical_column(source.heading)
        if name in self._ignored:
            source.is_ignored = True
            source.leave_out("as asked")
        elif name in self._mapped:
            source.column, source.basis = self._mapped[name], Basis.MAPPED
        elif own and (own in layout.columns or not _holds_no_amounts(source)):
            source.column, source.basis = own, Basis.OWN_NAME
        elif not own and (alias := layout.column(source.heading)):
            source.column, source.basis = alias, Basis.ALIAS
        elif not source.sample:
            source.leave_out("empty")
        elif meaning := meaning_of(heading, source.looks, layout.rules):
            source.column, source.rule_number = meaning.column, meaning.rule_number
            source.basis = Basis.MEANING if meaning.is_sure else Basis.DOUBT
            source.is_optional = meaning.column == "priority"
            if meaning.column == "max_minutes":
                source.unit_spelling = source.unit_spelling or "h"
        elif "stop_kind" in layout.parts and looks_like_stop_kinds(source.sample):
            source.column = "stop_kind"
        if source.column and source.column in layout.inactive:
            source.leave_out(layout.inactive[source.column])
        return source

    def _misspelt(self, source: SourceColumn, present: set[str]) -> str | None:
        """The column that an unknown heading was meant to be, if its cells would suit that column."""
        if source.basis < Basis.DOUBT or source.why_not_read:
            return None
        if {"harmless", "record"} & set(parse_heading(source.heading).concepts):
            return None
        likely = self._layout.near_miss(source.heading, present)
        looks = _LOOKS_OF_KIND.get(kind_of(likely or ""))
        if likely and (looks is None or looks & source.looks):
            return likely
        newer = self._layout.near_miss(source.heading, present, newer=True)
        if newer and not (source.column or newer in self._layout.inactive or newer in DETAIL_FIELDS):
            source.leave_out(f"did you mean {newer!r}?")
        return None

    def _question(self, source: SourceColumn, present: set[str]) -> str | None:
        """Loads are left for later, since only the fleet shows whether one matters."""
        column, name = source.column, self._layout.name
        if column is None or kind_of(column) == "load":
            return None
        if source.basis == Basis.DOUBT:
            choices = _open_choices(column, source, present)
            source.leave_out()
            if not choices:
                return None
            problem = f"may be {_IN_WORDS.get(column) or _IN_WORDS.get(kind_of(column), 'a time limit')}"
        elif source.basis == Basis.MEANING and _may_be_seconds(source):
            problem, choices = "may be in seconds or in minutes", (f"{column} (s)", column)
        else:
            return None
        if column == "related_order":
            remedy = "put a pickup and its delivery in one row, or give both rows one id"
        elif name == "requests" and {"shut", "break"} & set(parse_heading(source.heading).concepts):
            remedy = "if those are hours without service, give the others instead, as in 9-12, 14-17"
        else:
            remedy = self._remedies.map(name, source.heading, *choices)
        ignore = self._remedies.ignore(name, source.heading)
        return f"{shown(source.heading)} {problem}; {remedy}. If it does not matter, {ignore}"

    def _both_stand_for(self, first: SourceColumn, second: SourceColumn) -> str:
        remedy = self._remedies.ignore(self._layout.name, second.heading)
        names = f"{shown(first.heading)} and {shown(second.heading)}"
        return f"{names} both stand for the column {first.column}; to use the first, {remedy}"

    def _missing(self, table: RawTable, present: set[str], misspelt: set[str]) -> list[str]:
        faults = [
            f"no column {shown(written)}, which is mapped to {column}"
            for written, column in self._mapped.items()
            if table.header and written not in map(snake_case, table.header) and column not in present
        ]
        for column in self._layout.required if table.rows else ():
            stands_in = column == "id" and "reference" in present
            if column not in (*present, *misspelt, *self._mapped.values()) and not stands_in:
                remedy = self._remedies.map(self._layout.name, "HEADING", column)
                faults.append(f"the column {column} is missing; if it has another name, {remedy}")
        return faults


def _holds_no_amounts(source: SourceColumn) -> bool:
    """`Load date` and `Load type` have the form of a load's name."""
    about = set(parse_heading(source.heading).concepts) & set(_NO_AMOUNTS.split())
    return bool(about and source.sample) and "number" not in source.looks


def _may_be_seconds(source: SourceColumn) -> bool:
    if kind_of(source.column or "") != "minutes" or source.unit_spelling:
        return False
    long = [
        text for text in map(str, source.sample) if text.isdigit() and int(text) >= LONGEST_USUAL_STOP_MINUTES
    ]
    return 2 * len(long) > len(source.sample)


def _open_choices(column: str, source: SourceColumn, present: set[str]) -> tuple[str, ...]:
    """What a doubtful column could be, leaving out what the table has under another heading."""
    if (prefix := place_prefix(column)) is not None:
        prefixes = [prefix] if source.names_a_stop or prefix != "delivery_" else [prefix, "pickup_"]
        taken = set(map(place_prefix, present))
        return tuple(each + column.removeprefix(prefix) for each in prefixes if each not in taken)
    if "timestamp" in source.looks and not source.names_a_stop and column == "due_at":
        return tuple(each for each in (column, "created_at") if each not in present)
    window = window_of(column) or column
    pair = LIMIT_PAIRS.get(window, ())
    if present & {column, window, f"{window}s"} or (column == window and pair and present >= set(pair)):
        return ()
    if column in pair:
        return column, *(other for other in pair if other not in (column, *present))
    return (column, f"{column}_2") if f"{column}_2" in REQUEST_PARTS else (column,)
