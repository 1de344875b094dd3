"""Matches the names in a table's header to the expected columns."""

from collections import defaultdict
from pathlib import Path

from dayrunner.scenarios.columns import ColumnLayout, snake_case
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.settings_file import TableOptions
from dayrunner.tables.cells import shown
from dayrunner.tables.table import RawTable
from dayrunner_core.errors import InputError, suggest
from dayrunner_core.inputs.rows import DETAIL_FIELDS


class HeaderMatcher:
    def __init__(self, layout: ColumnLayout, options: TableOptions) -> None:
        self._layout = layout
        self._section = f"files.{layout.name}"
        self._remedy = f"list what is not needed in {self._section}.ignore in scenario.toml"
        self._ignored = {snake_case(name) for name in options.ignore}
        self._mapped = {}
        for theirs, ours in options.columns.items():
            if not layout.canonical_column(ours) and layout.canonical_column(theirs):
                theirs, ours = ours, theirs
            if not (column := layout.canonical_column(ours)):
                raise InputError(
                    f"scenario.toml, {self._section}.columns: {shown(ours)} is no column of ours"
                    + suggest(ours, layout.columns)
                )
            self._mapped[snake_case(theirs)] = column

    def knows(self, written: str) -> bool:
        return snake_case(written) in self._mapped or self._layout.column(written) is not None

    def match(self, path: Path, table: RawTable, diagnostics: Diagnostics) -> dict[str, int]:
        """Return the position of each recognised column, and report what is wrong with the header."""
        where = f"{path}, row {table.header_row}"
        self._swap_reversed_mappings(table.header)
        named = {
            i: name for i, name in enumerate(table.header) if name and snake_case(name) not in self._ignored
        }
        if not any(map(self.knows, named.values())):
            if table.header:
                found = shown(", ".join(table.header))
                raise InputError(
                    f"{path}: no header with the column {self._layout.required[0]!r} was found; row "
                    f"{table.header_row} is {found}. "
                    f"Other names go under [{self._section}.columns] in scenario.toml"
                )
            return {}
        positions: dict[str, int] = {}
        for column, indices in self._candidates(named).items():
            if column in self._layout.inactive:
                continue
            positions[column] = indices[0]
            if len(indices) > 1 and column not in DETAIL_FIELDS:
                names = " and ".join(shown(named.pop(index)) for index in indices)
                diagnostics.refuse(f"{where}: {names} both stand for the column {column}; {self._remedy}")
        unknown = [name for index, name in named.items() if index not in positions.values()]
        guesses = {
            name: self._layout.near_miss(name, set(positions)) for name in unknown if not self.knows(name)
        }
        for name, likely in guesses.items():
            if likely:
                diagnostics.refuse(
                    f"{where}: unknown column {shown(name)}; did you mean {likely!r}? If not, {self._remedy}"
                )
        for written in self._mapped.keys() - map(snake_case, table.header):
            if (column := self._mapped[written]) not in positions:
                diagnostics.refuse(
                    f"{where}: no column {shown(written)}, which {self._section}.columns maps to {column}"
                )
        for column in self._layout.required:
            if table.rows and column not in (*positions, *guesses.values(), *self._mapped.values()):
                diagnostics.refuse(
                    f"{where}: the column {column} is missing; "
                    f"if it has another name, map it under [{self._section}.columns] in scenario.toml"
                )
        if ignored := [name for name in unknown if not guesses.get(name)]:
            listed = ", ".join(shown(name) + self._hint(name, set(positions)) for name in ignored)
            diagnostics.note(f"{self._layout.name}: ignored the columns {listed}")
        return positions

    def _swap_reversed_mappings(self, header: list[str]) -> None:
        """Where both sides of a mapping are columns of ours, only the header shows which is the file's."""
        names = {self._layout.canonical_column(name): snake_case(name) for name in header}
        for written, column in list(self._mapped.items()):
            ours = self._layout.canonical_column(written)
            if ours and ours not in names and column in names and column in self._layout.newer:
                del self._mapped[written]
                self._mapped[names[column]] = ours

    def _hint(self, ignored: str, present: set[str]) -> str:
        layout = self._layout
        if column := self._mapped.get(snake_case(ignored)) or layout.column(ignored):
            return f" ({layout.inactive[column]})" if column in layout.inactive else ""
        likely = layout.near_miss(ignored, present, newer=True)
        return f" (did you mean {likely!r}?)" if likely and likely not in layout.inactive else ""

    def _candidates(self, named: dict[int, str]) -> dict[str, list[int]]:
        """Candidate positions by column. The user's map outranks canonical names, which outrank aliases."""
        mapped, canonical, aliased = (defaultdict[str, list[int]](list) for _ in range(3))
        for index, name in named.items():
            if column := self._mapped.get(snake_case(name)):
                mapped[column].append(index)
            elif column := self._layout.canonical_column(name):
                canonical[column].append(index)
            elif column := self._layout.column(name):
                aliased[column].append(index)
        return {**aliased, **canonical, **mapped}
