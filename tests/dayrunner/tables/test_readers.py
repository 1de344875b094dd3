"""What the readers of times and numbers accept, they read as it was meant."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayrunner.tables import cells, clocks, units
from dayrunner.tables.coordinates import read_coordinates
from dayrunner.tables.times import TimeFormats, date_orders
from dayrunner.tables.windows import proven_dashes, read_time_or_windows, read_windows

MADRID = TimeFormats(ZoneInfo("Europe/Madrid"))
many = settings(max_examples=300)


def hours(text):
    return text and timedelta(hours=int(text[:2]), minutes=int(text[3:]))


def twelve(at):
    return at.hour % 12 or 12


def half(at):
    return "pm" if at.hour >= 12 else "am"


CLOCKS = [
    *(
        lambda at, form=form: f"{at:{form}}"
        for form in ("%H:%M", "%H:%M:%S", "%H%M", "%H.%M", "%Hh%M", "%H:%M Uhr")
    ),
    lambda at: f"{at.hour}:{at:%M}",
    lambda at: f"{at.hour}.{at:%M}",
    lambda at: f"{at.hour} h {at:%M}" if at.minute else f"{at.hour}h",
    lambda at: f"{twelve(at)}:{at:%M} {half(at).upper()}",
    lambda at: f"{twelve(at)}.{at:%M}{half(at)}" if at.minute else f"{twelve(at)} {half(at)[0]}. m.",
]
SHEET_CLOCKS = [
    lambda at: at,
    lambda at: float(f"{at.hour}.{at:%M}"),
    lambda at: at.hour + at.minute / 60,
    lambda at: int(f"{at:%H%M}"),
    lambda at: (at.hour * 60 + at.minute) / 1440,
]
SPANISH = [
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
]
GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
FRENCH = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]
DATES = [
    *(
        lambda day, form=form: f"{day:{form}}"
        for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y")
    ),
    lambda day: f"{day:%A, %B} {day.day}, {day.year}",
    lambda day: f"{day.day} de {SPANISH[day.month - 1]} de {day.year}",
    lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}",
    lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
]
times = st.builds(time, st.integers(1, 23), st.sampled_from([0, 0, 0, 30, 15, 45, 5, 10, 20, 25, 50, 59]))
working_times = st.builds(time, st.integers(6, 23), st.sampled_from([0, 0, 30, 15]))
days = st.dates(date(2020, 1, 1), date(2035, 12, 31))


def since_midnight(at):
    return timedelta(hours=at.hour, minutes=at.minute)


def read_column(column):
    """As a file's column is read. A cell that is refused gives None."""

    def only(found):
        return found.pop() if len(found) == 1 else None

    formats = MADRID._replace(
        order=only(date_orders(column)), hour_decimals=only(clocks.hour_decimals(column))
    )
    formats = formats._replace(dashes=only(proven_dashes(column, formats)))
    values = [None] * len(column)
    for index, cell in enumerate(column):
        with suppress(ValueError):
            values[index] = read_time_or_windows(cell, formats)
    return values


def assert_read_as(meant, column):
    for own, cell, value in zip(meant, column, read_column(column), strict=True):
        assert value in (None, own), cell


@many
@given(st.lists(times, min_size=1, max_size=3), st.sampled_from(CLOCKS + SHEET_CLOCKS))
def test_times_of_day(column, write):
    assert_read_as(list(map(since_midnight, column)), list(map(write, column)))


@many
@given(
    st.lists(days, min_size=1, max_size=3), times, st.sampled_from(DATES), st.sampled_from([None, *CLOCKS])
)
def test_dates_with_or_without_a_time(column, at, write_date, write_clock):
    meant = [datetime.combine(day, at) if write_clock else day for day in column]
    assert_read_as(
        meant, [write_date(day) + (f" {write_clock(at)}" if write_clock else "") for day in column]
    )


@many
@given(
    st.lists(working_times, min_size=2, max_size=2, unique=True).map(sorted),
    st.sampled_from(CLOCKS),
    st.sampled_from(["-", " - ", "–", " to ", " bis "]),
    st.sampled_from([None, *DATES]),
    days,
)
def test_windows(ends, write, between, write_date, day):
    start = datetime.combine(day, ends[0]) if write_date else since_midnight(ends[0])
    text = f"{write_date(day)} " if write_date else ""
    assert_read_as([((start, since_midnight(ends[1])),)], [text + between.join(map(write, ends))])


@many
@given(
    days,
    times,
    st.integers(-11, 13),
    st.sampled_from(["T", " "]),
    st.sampled_from(["seconds", "milliseconds"]),
)
def test_a_true_offset_stays_one(day, at, offset, between, precision):
    meant = datetime.combine(day, at, timezone(timedelta(hours=offset)))
    assert read_column([meant.isoformat(between, precision)]) == [meant]


@many
@given(
    st.lists(
        st.decimals(0, 2_000_000, places=3) | st.decimals(0, 3_000, places=1) | st.integers(0, 10**6),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", "."), ("", ",")]),
    st.sampled_from([("", 1), (" kg", 1), ("kgs", 1), (" g", 0.001), (" t", 1000), (" lbs.", 0.45359237)]),
)
def test_amounts(amounts, marks, unit):
    column = [
        f"{amount:,}".translate(str.maketrans(dict(zip(",.", marks, strict=True)))) + unit[0]
        for amount in amounts
    ]
    found, kg = cells.decimal_marks(column, grouping=True), units.unit_called("kg", "weight")
    for amount, cell in zip(amounts, column, strict=True):
        with suppress(cells.AmbiguityError):
            read = units.read_amount(cell, next(iter(found), None), kg, None)
            assert read == pytest.approx(float(amount) * unit[1], abs=1e-6), cell


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("9.30", "09:30"),
        ("0930", "09:30"),
        (930, "09:30"),
        ("9h", "09:00"),
        ("14 Uhr", "14:00"),
        (9.75, "09:45"),
    ],
)
def test_a_time_that_has_one_reading_is_accepted(cell, meant):
    assert read_column([cell]) == [hours(meant)]


@pytest.mark.parametrize("write", DATES)
@pytest.mark.parametrize("clock", ["14:30", "a las 14:30", "um 14.30 Uhr", "à 14h30", "2:30 p. m."])
def test_a_date_that_has_one_reading_is_accepted(write, clock):
    assert read_column([f"{write(date(2026, 3, 16))} {clock}"]) == [datetime(2026, 3, 16, 14, 30)]


@pytest.mark.parametrize(
    ("cell", "start", "end"),
    [
        ("9-12", "09:00", "12:00"),
        ("9am - 12pm", "09:00", "12:00"),
        ("9-5", "09:00", "17:00"),
        ("9:00-5:30", "09:00", "17:30"),
        ("1-3pm", "13:00", "15:00"),
        ("11-1pm", "11:00", "13:00"),
        ("8-11 am", "08:00", "11:00"),
        ("22-6", "22:00", "06:00"),
        ("9-12 Uhr", "09:00", "12:00"),
        ("0900-1200", "09:00", "12:00"),
        ("de 9 a 14h", "09:00", "14:00"),
        ("between 9 and noon", "09:00", "12:00"),
        ("before 12:00", None, "12:00"),
        ("ab 14 Uhr", "14:00", None),
        ("AM", None, "12:00"),
    ],
)
def test_a_window_that_has_one_reading_is_accepted(cell, start, end):
    assert read_windows(cell, MADRID) == ((hours(start), hours(end)),)


@pytest.mark.parametrize(
    "cell", ["2-4", "10-12am", "before 5", "16/03", "evening", "540", "9.5", date(2026, 9, 12)]
)
def test_a_cell_that_has_two_readings_is_refused(cell):
    with pytest.raises(ValueError, match=r"half of the day|not a window"):
        read_windows(cell, MADRID)
    assert read_column([cell]) == [cell if isinstance(cell, date) else None]


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [("1h30", 90), ("1 h 5 min", 65), ("90 s", 1.5), ("0:05", 5), ("5m", 5), ("1,5 h", 90)],
)
def test_durations(cell, minutes):
    assert units.read_minutes(cell, None) == minutes


@pytest.mark.parametrize(
    "cell",
    [
        "40.43, -3.69",
        "(40.43,-3.69)",
        "40,43; -3,69",
        "40,43 -3,69",
        "3.69 W, 40.43 N",
        "40°25'48\"N 3°41'24\"W",
        "POINT(-3.69 40.43)",
        "https://www.google.com/maps?q=40.43%2C-3.69",
    ],
)
def test_a_place_in_one_cell(cell):
    assert read_coordinates(cell) == (40.43, -3.69)
