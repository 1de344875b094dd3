"""The faults and notes collected while reading a scenario."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dayrunner.tables.cells import shown
from dayrunner.tables.questions import Remedies


class Fault(NamedTuple):
    text: str
    """Names the place and the cause."""
    row: tuple[Path, int] | None = None
    """The file and row number, if skipping that row would remove the fault."""


@dataclass
class Diagnostics:
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remedies: Remedies = field(default_factory=Remedies, repr=False, compare=False)

    def refuse(self, cause: object) -> None:
        self.faults.append(Fault(str(cause)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def forget_rows(self, numbers: Collection[int]) -> None:
        self.faults = [fault for fault in self.faults if not (fault.row and fault.row[1] in numbers)]

    def report(self, at_most: int | None = None) -> str:
        # The checks make several passes, so sort each file's faults by row.
        files = list(dict.fromkeys(fault.row[0] for fault in self.faults if fault.row))
        faults = sorted(self.faults, key=lambda f: (files.index(f.row[0]), f.row[1]) if f.row else (-1, 0))
        lines = [fault.text for fault in faults[:at_most]]
        if len(faults) > len(lines):
            lines.append(f"and {len(faults) - len(lines):,} more{self.remedies.where_all_faults_are}")
        return "\n  ".join([f"{len(faults):,} faults", *lines]) if len(faults) > 1 else lines[0]


def validation_message(detail: Mapping[str, Any]) -> str:
    """The message of one pydantic error, with the offending value in place of the word "Input"."""
    return str(detail["msg"]).removeprefix("Value error, ").replace("Input", shown(detail["input"]), 1)
