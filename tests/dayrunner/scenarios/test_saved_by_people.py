"""Each way of saving the same table gives the same scenario, or asks the one question that is open."""

import csv
import json
import re
import unicodedata
from datetime import datetime

import pytest

from dayrunner.scenarios import load
from tests.support.folders import (
    ISO,
    REQUESTS,
    SETTINGS,
    VEHICLES,
    as_text,
    old_workbook,
    rows_of,
    typed,
    workbook,
)


def dated(pattern):
    return lambda text: as_text(
        [
            [datetime.fromisoformat(c).strftime(pattern) if re.fullmatch(ISO, c) else c for c in r]
            for r in rows_of(text)
        ]
    )


def with_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def objects(text):
    header, *rows = rows_of(text)
    return [{name: typed(cell) for name, cell in zip(header, row, strict=True) if cell} for row in rows]


def german(text):
    return text.replace(",", ";").replace(".", ",").replace("1250", "1.250").replace("1500", "1.500,0")


WAYS = {
    "bom.csv": lambda text: text.encode("utf-8-sig"),
    "utf-16.txt": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16-unmarked.csv": lambda text: text.encode("utf-16-be"),
    "windows-1252.csv": lambda text: text.encode("cp1252"),
    "decomposed.csv": lambda text: unicodedata.normalize("NFD", text),
    "old-mac.csv": lambda text: text.replace("\n", "\r"),
    "tabs.tsv": lambda text: text.replace(",", "\t"),
    "german.csv": german,
    "sep-line.csv": lambda text: "sep=;\r\n" + german(text),
    "thousands.csv": lambda text: text.replace("1250", '"1,250"').replace("1500", "1 500 kg"),
    "spaces.csv": lambda text: text.replace(",", " , "),
    "quotes-and-spaces.csv": lambda text: as_text(rows_of(text), quoting=csv.QUOTE_ALL).replace(",", " , "),
    "title.csv": lambda text: "Export, of Monday\nid,17\n,,,\n" + text.replace("\n", "\n\n,,,\n"),
    "joined.csv": lambda text: text + "\ufeff" + text.partition("\n")[0],
    "units-and-totals.csv": lambda text: with_header(lambda h: h + "\n,°,°")(text) + "Total\n",
    "short-rows.csv": lambda text: text.replace(",\n", "\n"),
    "nulls.csv": lambda text: text.replace(",\n", ",N/A\n"),
    "upper-case.CSV": lambda text: with_header(str.upper)(text).replace("frío|id", "Frío; ID"),
    "words.csv": with_header(
        lambda h: h.replace("_lon", " Longitude").replace("_kg", " (kg)").replace("_", " ")
    ),
    "camel.csv": with_header(lambda h: re.sub("_(.)", lambda m: m[1].upper(), h.replace("_lon", "_lng"))),
    "day-first.csv": dated("%d/%m/%Y %H:%M"),
    "month-first.csv": dated("%m/%d/%y %I:%M:%S %p"),
    "dots.csv": dated("%d.%m.%Y, %H.%M"),
    "month-name.csv": dated("%a, %d %b %Y %H:%M:%S +0100"),
    "month-name-first.csv": dated("%B %d, %Y at %I:%M %p CET"),
    "book.xlsx": lambda text: workbook(Notes=[["Nothing here"]], Data=[["Export"], [], *rows_of(text)]),
    "old-book.xls": lambda text: old_workbook([["Export"], [], *rows_of(text)]),
    "lines.jsonl": lambda text: "\n".join(json.dumps(row, default=str) for row in objects(text)),
    "list.json": lambda text: json.dumps(objects(text), default=str, indent=2),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_gives_the_clean_result(folder, way):
    clean, suffix = folder.meaning(), way.rpartition(".")[2]
    folder.write(f"Requests.{suffix}", WAYS[way](REQUESTS)).write(f"vehicles.{suffix}", WAYS[way](VEHICLES))
    assert folder.meaning() == clean


@pytest.mark.parametrize(
    "content",
    [
        SETTINGS.encode("utf-16"),
        SETTINGS.replace("\n", "\r\n").encode("cp1252"),
        SETTINGS.replace("[travel]", "[Travel]").replace("haver", "Haver").replace("Madrid", "madrid"),
        SETTINGS.replace('"Señal"', "“Señal”").replace("1.3", "1,3"),
    ],
    ids=["utf-16", "windows", "letter-case", "word-processor"],
)
def test_settings_too(folder, content):
    clean = folder.meaning()
    assert folder.write("scenario.toml", content).meaning() == clean


def test_the_clean_result_is_right(folder):
    _, (first, second), (van, _) = folder.meaning()
    assert (first.id, first.created_at, first.pickup) == ("Muñoz", 1_773_648_000, (40.412, -3.701))
    assert (first.pickup_s, first.load, first.skills) == (150, {"kg": 1_250}, ("frío", "id"))
    assert (second.id, second.due_at - second.ready_at, van.capacity) == ("007", 3_600, {"kg": 1_500})


@pytest.mark.parametrize(
    "cell",
    ["46097.375", "1773648000", "1773648000000", "20260316090000", "2026/3/16 9am", "2026-03-16 08:00 UTC"],
)
def test_other_spellings_of_one_moment(folder, cell):
    assert (
        folder.edit("requests.csv", "2026-03-16T09:00:00", cell).meaning()[1][0].created_at == 1_773_648_000
    )


def test_common_names_and_the_column_map(folder):
    clean = folder.meaning()
    folder.edit("requests.csv", "id,created_at,ready_at,due_at", "order_id,Hora,Listo,deadline")
    folder.edit("requests.csv", "delivery_l", "dropoff_l").edit("vehicles.csv", "start_l", "l")
    assert "map 'Hora' to \"created_at\"" in folder.fault()
    assert folder.set('[files.requests.columns]\nhora = "created_at"\nready_at = "Listo"').meaning() == clean


def test_other_columns_are_listed_once_and_ignored(folder):
    extended = with_header(lambda h: h + ",customer,created_by,pickup_id,order_id")(
        REQUESTS.replace("\n", ',"a\nb",x,y,z\n').replace(',"a\nb",x,y,z', "", 1)
    )
    clean = folder.meaning()
    folder.write("requests.csv", extended).write("history/monday.csv", extended)
    assert folder.meaning() == clean
    assert load(folder.path).notes == (
        "requests: ignored the columns 'customer', 'created_by', 'pickup_id', "
        "'order_id' (id is read from 'id')",
    )


def one_request(folder, delimiter=",", **cells):
    row = {"id": "a", "created_at": "2026-04-03 09:00", "pickup_lat": "40", "pickup_lon": "-3"}
    row |= {"delivery_lat": "41", "delivery_lon": "-3"} | cells
    return folder.write("requests.csv", as_text([list(row), list(row.values())], delimiter=delimiter))


@pytest.mark.parametrize(
    ("cells", "setting", "read", "expected"),
    [
        ({"created_at": "03/04/2026 9:00"}, 'date_order = "dmy"', "created_at", "2026-04-03 09:00:00"),
        ({"created_at": "03/04/2026 9:00"}, 'date_order = "mdy"', "created_at", "2026-03-04 09:00:00"),
        ({"created_at": "9:00"}, "date = 2026-03-16", "created_at", "2026-03-16 09:00:00"),
        ({"due_at": "9.5"}, 'hour_decimals = "fraction"', "due_at", "2026-04-03 09:30:00"),
        ({"due_at": "9.5"}, 'hour_decimals = "minutes"', "due_at", "2026-04-03 09:50:00"),
        ({"due_at": "2026-04-03 22:00-05:00"}, 'dashes = "window"', "due_at", "2026-04-04 05:00:00"),
        ({"due_at": "2026-04-03 22:00-05:00"}, 'dashes = "offset"', "due_at", "2026-04-03 22:00:00-05:00"),
        ({"due_at": "2026-10-25 02:30"}, 'repeated_hour = "second"', "due_at", "2026-10-25 02:30:00+01:00"),
        ({"load": "1,250", "delimiter": ";"}, 'decimal = ","', "load", "1.25"),
        ({"load": "1,250", "delimiter": "\t"}, 'decimal = "."', "load", "1250.0"),
    ],
)
def test_an_open_question_names_the_setting_that_settles_it(folder, cells, setting, read, expected):
    fault = one_request(folder, **cells).fault()
    assert fault.startswith(f"requests.csv, row 2, {read}: ")
    assert f"files.{setting.split()[0]} " in fault
    with pytest.raises(ValueError, match="files"):
        load(folder.path, skip_bad_rows=True)
    folder.set(f"[files]\n{setting}")
    assert str(getattr(load(folder.path).requests[0], read)) == expected


@pytest.mark.parametrize(("name", "code_page"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("José", "cp850")])
def test_a_code_page_that_is_not_western_must_be_named(folder, name, code_page):
    folder.write("requests.csv", REQUESTS.replace("Muñoz", name).replace("í", "i").encode(code_page))
    assert "files.encoding" in folder.fault()
    assert folder.set(f'[files]\nencoding = "{code_page}"').meaning()[1][0].id == name


def test_two_sheets_or_two_files_must_be_chosen_between(folder):
    rows = rows_of(REQUESTS)
    folder.write("requests.xlsx", workbook(Monday=rows, Tuesday=rows[:2]))
    assert "files.requests.sheet" in folder.fault()
    (folder.path / "requests.csv").write_text("")
    assert "files.requests.file" in folder.fault()
    assert len(folder.set('[files.requests]\nfile = "requests.xlsx"\nsheet = "tuesday"').meaning()[1]) == 1


def test_a_formula_without_its_result_is_no_empty_cell(folder):
    rows = rows_of(REQUESTS)
    rows[1][3] = "=B2+1"
    assert "row 2, due_at: #FORMULA!" in folder.write("requests.xlsx", workbook(Data=rows)).fault()


@pytest.mark.parametrize(
    ("opens", "closes", "minutes"),
    [
        ("23:30", "00:30", 60),
        ("2026-03-29 01:30", "2026-03-29 03:30", 60),
        ("2026-10-25 01:30", "2026-10-25 03:30", 180),
        ("2026-04-03 22:00", "2026-04-03 24:00", 120),
    ],
)
def test_windows_over_midnight_and_clock_changes_have_their_true_length(folder, opens, closes, minutes):
    (request,) = one_request(folder, ready_at=opens, pickup_by=closes).meaning()[1]
    assert request.pickup_by - request.ready_at == 60 * minutes


def test_a_reversed_window_is_not_taken_for_a_night(folder):
    assert (
        "pickup_by: 2026-04-03T13:00:00 is before ready_at"
        in one_request(folder, ready_at="14:00", pickup_by="13:00").fault()
    )


def test_shifts_with_only_times_fall_on_the_day_of_the_requests(folder):
    clean = folder.meaning()[2][1]
    folder.write(
        "vehicles.csv", "id,lat,lon,shift_start,shift_end,capacity_kg\nbike,40.43,-3.71,12:00,8 pm,12.5"
    )
    assert folder.meaning()[2] == [clean]
