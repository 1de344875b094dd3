"""A small clean scenario on disk, to be re-saved and spoilt."""

import csv
import io
import re
from datetime import date, datetime, time

import openpyxl
import xlwt

from dayrunner.scenarios import check, load

SETTINGS = """\
name = "Señal"
timezone = "Europe/Madrid"

[travel]
model = "haversine"
speed_kmh = 23
detour = 1.3
"""
REQUESTS = """\
id,created_at,ready_at,due_at,pickup_lat,pickup_lon,delivery_lat,delivery_lon,pickup_minutes,load_kg,skills
Muñoz,2026-03-16T09:00:00,2026-03-16T09:30:00,2026-03-16T10:00:00,40.412,-3.701,40.431,-3.69,2.5,1250,frío|id
007,2026-03-16T23:00:00,2026-03-16T23:30:00,2026-03-17T00:30:00,40.42,-3.712,40.405,-3.7,2,3,
"""
VEHICLES = """\
id,start_lat,start_lon,shift_start,shift_end,capacity_kg,skills
van,40.41,-3.7,2026-03-16T08:00:00,2026-03-17T02:00:00,1500,frío|id
bike,40.43,-3.71,2026-03-16T12:00:00,2026-03-16T20:00:00,12.5,
"""
ISO = r"\d{4}-\d\d-\d\dT[\d:]+"


class Folder:
    def __init__(self, path):
        self.path = path
        self.write("scenario.toml", SETTINGS).write("requests.csv", REQUESTS).write("vehicles.csv", VEHICLES)

    def write(self, name, content):
        """Replaces the table of that name, whatever its suffix."""
        target = self.path / name
        target.parent.mkdir(exist_ok=True)
        for old in target.parent.glob(f"{target.stem.lower()}.*"):
            old.unlink()
        target.write_bytes(content if isinstance(content, bytes) else content.encode())
        return self

    def edit(self, name, old, new):
        text = (self.path / name).read_text(encoding="utf-8")
        assert old in text
        return self.write(name, text.replace(old, new))

    def set(self, toml):
        return self.write("scenario.toml", f"{SETTINGS}\n{toml}\n")

    def meaning(self):
        scenario = load(self.path)
        settings = scenario.settings
        requests = [row.resolve(settings, now=0) for row in scenario.requests]
        return settings, requests, [row.resolve(settings) for row in scenario.shifts]

    def faults(self):
        return [fault.text.replace(f"{self.path}/", "") for fault in check(self.path)[1].faults]

    def fault(self):
        (only,) = self.faults()
        return only


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def typed(cell):
    """As a spreadsheet stores what is typed into it."""
    if not isinstance(cell, str):
        return cell
    if re.fullmatch(ISO, cell):
        return datetime.fromisoformat(cell)
    if re.fullmatch(r"\d\d:\d\d", cell):
        return time.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"-?[1-9]\d*(\.\d+)?", cell) else cell or None


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([typed(cell) for cell in row])
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(data := io.BytesIO())
    return data.getvalue()


def old_workbook(rows):
    formats = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm"}
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for number, row in enumerate(rows):
        for position, cell in enumerate(map(typed, row)):
            sheet.write(
                number, position, cell, xlwt.easyxf(num_format_str=formats.get(type(cell), "General"))
            )
    book.save(data := io.BytesIO())
    return data.getvalue()
