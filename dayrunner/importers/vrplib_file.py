"""The syntax of a VRPLIB file: `KEY : value` lines, and sections of numbers."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from dayrunner.importers.lines import Line, read_lines
from dayrunner_core.errors import InputError

_ENTRY = re.compile(r"([A-Za-z]\w*)\s*:?\s*(.*)")


@dataclass
class VrplibFile:
    path: Path
    entries: dict[str, Line] = field(default_factory=dict)
    """The line of each key and each section's heading. Its text is the value."""
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def entry(self, name: str) -> Line:
        if name not in self.entries:
            raise InputError(f"{self.path}: {name} is missing")
        return self.entries[name]

    def text(self, key: str, default: str) -> str:
        return self.entries[key].text if key in self.entries else default

    def number(self, key: str) -> float:
        (value,) = self.entry(key).numbers(1)
        return value

    def by_node(self, section: str, values: int) -> list[list[float]]:
        """The numbers of a section that has a line for each node, without the node's own."""
        heading, nodes = self.entry(section), self.number("DIMENSION")
        rows: list[list[float]] = []
        for line in self.sections[section]:
            node, *row = line.numbers(1 + values)
            if node != len(rows) + 1:
                raise line.error(f"expected node {len(rows) + 1}, found {node:g}")
            rows.append(row)
        if len(rows) != nodes:
            raise heading.error(f"{section} has {len(rows):,} nodes, but DIMENSION is {nodes:g}")
        return rows


def parse(path: Path) -> VrplibFile:
    file = VrplibFile(path)
    section: list[Line] | None = None
    for line in read_lines(path):
        if line.text == "EOF":
            break
        if entry := _ENTRY.fullmatch(line.text):
            name = entry[1].upper()
            if name in file.entries and name != "COMMENT":
                raise line.error(f"{name[:40]} is given twice")
            file.entries[name] = line._replace(text=entry[2])
            section = file.sections.setdefault(name, []) if name.endswith("_SECTION") else None
        elif section is not None:
            section.append(line)
        elif not line.text.startswith("#"):
            raise line.error("expected KEY : value, or the heading of a section")
    return file
