"""What reading a scenario turns up."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

MAX_FAULTS = 10_000
"""For each file. Past this many, something is wrong with the file as a whole."""


class Fault(NamedTuple):
    text: str
    """Names the place and the cause."""
    row: tuple[Path, int] | None = None
    """The row that can be left out to get past it, if there is one."""


@dataclass
class Diagnostics:
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def refuse(self, cause: object) -> None:
        self.faults.append(Fault(str(cause)))

    def refuse_row(self, path: Path, number: int, cause: object) -> None:
        self.faults.append(Fault(f"{path}, row {number}, {cause}", (path, number)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def report(self, at_most: int | None = None) -> str:
        # Each file's faults in the order of its rows, though the checks make several passes.
        files = list(dict.fromkeys(fault.row[0] for fault in self.faults if fault.row))
        faults = sorted(self.faults, key=lambda f: (files.index(f.row[0]), f.row[1]) if f.row else (-1, 0))
        lines = [fault.text for fault in faults[:at_most]]
        if len(faults) > len(lines):
            lines.append(f"and {len(faults) - len(lines):,} more, which `dayrunner check` lists")
        return "\n  ".join([f"{len(faults):,} faults", *lines]) if len(faults) > 1 else lines[0]
