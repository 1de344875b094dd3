"""`addresses.csv`: the coordinates of the addresses that a scenario's requests give without any."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dayrunner.scenarios.kinds import place_prefix
from dayrunner.scenarios.plausibility import rough_km
from dayrunner.scenarios.records import TableRecords, rows_in_words
from dayrunner.tables.cells import read_free_text, shown
from dayrunner.tables.coordinates import read_degrees
from dayrunner.tables.reading import read_table
from dayrunner.tables.table import HeaderSearch
from dayrunner.tables.writing import write_table
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import WINDOW_FIELDS
from dayrunner_core.model import Place

ADDRESSES = "addresses.csv"
STREET_ONLY = "only the street was found"
"""The one doubt that does not stop a plan, since maps lack many house numbers."""
SAME_PLACE_KM = 0.5


class AddressMatch(NamedTuple):
    address: str
    lat: float | None = None
    lon: float | None = None
    found: str = ""
    """The geocoder's name for the place."""
    doubt: str = ""


class Unplaced(NamedTuple):
    """A stop that has an address, and no coordinates."""

    row_index: int
    stop: str
    address: str
    may_be_depot: bool = False
    """Every such row has this address, as when an export names the depot as each order's sender."""


_COLUMNS = AddressMatch._fields
AddressBook = Mapping[str, AddressMatch]


def address_key(address: str) -> str:
    return " ".join(address.casefold().split())


def read_addresses(path: Path) -> dict[str, AddressMatch]:
    """Empty if there is no such file, or if it is a table of something else."""
    if not path.exists():
        return {}
    table = read_table(path, HeaderSearch(knows=_COLUMNS.__contains__))
    if tuple(table.header[: len(_COLUMNS)]) != _COLUMNS:
        return {}
    book = {}
    for number, cells in table.rows:
        address, lat, lon, found, doubt = [*cells, *[None] * len(_COLUMNS)][: len(_COLUMNS)]
        try:
            place = read_degrees(lat), read_degrees(lon)
        except ValueError as error:
            raise InputError(f"{path}, row {number}: {error}") from None
        address, found, doubt = (read_free_text(cell) or "" for cell in (address, found, doubt))
        book[address_key(address)] = AddressMatch(address, *place, found, doubt)
    return book


def write_addresses(path: Path, matches: Iterable[AddressMatch]) -> None:
    if path.exists() and not read_addresses(path):
        raise InputError(f"{path}: holds no looked-up addresses, so it was left as it is; move it away")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(draft := path.with_name(f".{path.name}"), _COLUMNS, matches)
    os.replace(draft, path)


def unplaced_stops(requests: TableRecords) -> Iterator[Unplaced]:
    places: dict[str, list[list[Any]]] = {
        stop: [values for name, values in requests.columns.items() if place_prefix(name) == f"{stop}_"]
        for stop in WINDOW_FIELDS
    }
    addresses: dict[str, list[str | None]] = {
        stop: requests.columns.get(f"{stop}_address", []) for stop in WINDOW_FIELDS
    }
    for stop, other in (("delivery", "pickup"), ("pickup", "delivery")):
        found = [
            Unplaced(index, stop, address)
            for index, address in enumerate(addresses[stop])
            if address and all(values[index] is None for values in places[stop])
        ]
        has_other_stop = all(
            any(values and values[index] is not None for values in (*places[other], addresses[other]))
            for index, *_ in found
        )
        only_one = len({address_key(each.address) for each in found}) == 1
        is_certain = found[1:] or (places[other] and not places[stop])
        may_be_depot = bool(
            has_other_stop and only_one and is_certain and (stop == "pickup" or places[other])
        )
        yield from (each._replace(may_be_depot=may_be_depot) for each in found)


def place_addresses(
    requests: TableRecords, book: AddressBook, path: Path, depot: Place | None = None
) -> None:
    """Fills in coordinates from the book at `path`, and refuses the rows that it has no good match for."""
    unknown: list[int] = []
    for index, stop, address, may_be_depot in unplaced_stops(requests):
        number, match = requests.row_numbers[index], book.get(address_key(address))
        if may_be_depot and not _is_elsewhere(match, depot):
            requests.diagnostics.note(
                f"{requests.path.name}: the {stop} address {shown(address)} is taken for the depot"
            )
            continue
        if match is None:
            unknown += [] if number in requests.bad_rows else [number]
            continue
        lats, lons = requests.column(f"{stop}_lat"), requests.column(f"{stop}_lon")
        problem = f"{shown(address)}: {match.doubt or 'no coordinates'}" + (
            f" ({match.found})" if match.found else ""
        )
        if match.lat is None or match.lon is None or match.doubt not in ("", STREET_ONLY):
            remedy = f"correct the address, or in {path} check its lat and lon and clear its doubt"
            requests.refuse(number, f"{stop}_address: {problem}; {remedy}")
            continue
        lats[index], lons[index] = match.lat, match.lon
        if match.doubt:
            requests.note_rows([number], problem)
    remedy = f"add a latitude and a longitude, or {requests.diagnostics.remedies.geocode()}"
    if not any(place_prefix(name) for name in requests.columns) and unknown:
        rows = rows_in_words(sorted(set(unknown)))
        requests.diagnostics.refuse(f"{requests.path}, {rows}: addresses need coordinates; {remedy}")
        requests.header_is_valid = False
        return
    for number in sorted(set(unknown)):
        requests.refuse(number, f"address: it needs coordinates; {remedy}")


def _is_elsewhere(match: AddressMatch | None, depot: Place | None) -> bool:
    if match is None or match.lat is None or match.lon is None or depot is None:
        return False
    return rough_km((match.lat, match.lon), depot) > SAME_PLACE_KM
