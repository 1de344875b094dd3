"""Looks addresses up with the geocoder that the user names, and keeps the answers in `addresses.csv`."""

import logging
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import geopy
from geopy.distance import great_circle
from geopy.exc import GeocoderQueryError, GeopyError
from geopy.extra.rate_limiter import RateLimiter

from dayrunner.progress import Progress
from dayrunner.scenarios.addresses import (
    SAME_PLACE_KM,
    STREET_ONLY,
    AddressMatch,
    address_key,
    read_addresses,
    write_addresses,
)
from dayrunner.tables.cells import shown
from dayrunner_core.errors import InputError, suggest
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import Place
from dayrunner_core.settings import server_url

PUBLIC_NOMINATIM = "nominatim.openstreetmap.org"
"""Its policy allows one call a second."""
TIMEOUT_S = 10
RETRIES, RETRY_AFTER_S = 2, 5.0
SAVED_EVERY = 25
NEAR_KM = 100
STREET_RANK, HOUSE_RANK = 26, 28
"""Nominatim's `place_rank` from which a result is a street, and a house."""


# Its log of each retry has a traceback, which may quote an API key.
logging.getLogger("geopy").addHandler(logging.NullHandler())


class GeocoderChoice(NamedTuple):
    name: str
    """The URL of a Nominatim server, or geopy's name for a service."""
    options: Mapping[str, str] = {}
    calls_per_second: float = 1


def look_up(
    addresses: Iterable[str], path: Path, choice: GeocoderChoice, near: Place, progress: Progress
) -> int:
    """Adds those that the file lacks, and returns their number. What was found is kept through a failure."""
    book, search = read_addresses(path), _AddressSearch(choice, near)
    wanted = {key: address for address in addresses if (key := address_key(address)) not in book}
    known = len(book)
    try:
        for done, (key, address) in enumerate(wanted.items()):
            progress("Looking up addresses", done, len(wanted))
            book[key] = search.match(address)
            if done % SAVED_EVERY == 0:
                write_addresses(path, book.values())
    finally:
        if len(book) > known:
            write_addresses(path, book.values())
    return len(wanted)


class _AddressSearch:
    def __init__(self, choice: GeocoderChoice, near: Place) -> None:
        self._near, self._name, geocoder = near, choice.name, _geocoder(choice)
        if not 0 < choice.calls_per_second <= 1_000:
            raise InputError("geocoder_rate: must be above 0, and at most 1,000 calls a second")
        is_public = getattr(geocoder, "domain", "").casefold().startswith(PUBLIC_NOMINATIM)
        delay_s = max(1 / choice.calls_per_second, 1 if is_public else 0)
        self._geocode = RateLimiter(
            geocoder.geocode,
            min_delay_seconds=delay_s,
            max_retries=RETRIES,
            error_wait_seconds=max(RETRY_AFTER_S, delay_s),
            swallow_exceptions=False,
        )
        lat, lon = near
        box = [(max(lat - 0.5, -90), max(lon - 0.5, -180)), (min(lat + 0.5, 90), min(lon + 0.5, 180))]
        self._hints = {"viewbox": box, "limit": 5} if isinstance(geocoder, geopy.Nominatim) else {}

    def match(self, address: str) -> AddressMatch:
        try:
            places = self._geocode(address, exactly_one=False, **self._hints)
        except GeocoderQueryError:
            return AddressMatch(address, doubt="the geocoder cannot read it")
        except (
            GeopyError,
            ValueError,
            TypeError,
            AttributeError,
        ) as error:  # The last for an answer of another form.
            # geopy's own message may quote the call, and so an API key.
            cause = f"the geocoder {self._name} failed at {shown(address)} ({type(error).__name__})"
            raise InputError(f"{cause}; the addresses found so far are kept, so try again") from None
        if not places:
            return AddressMatch(address, doubt="not found")
        nearby = [each for each in places if great_circle(each.point, self._near).km <= NEAR_KM]
        best, *others = nearby or places
        doubt = self._doubt(address, best, others) if nearby else f"found only over {NEAR_KM} km away"
        return AddressMatch(
            address, best.latitude, best.longitude, str(best.address)[:MAX_FIELD_CHARS], doubt
        )

    def _doubt(self, address: str, best: Any, others: list[Any]) -> str:
        rank = _rank(best)
        if rank < STREET_RANK:
            return "only the town or district was found"
        rivals = [each for each in others if _rank(each) >= rank and each.address != best.address]
        if any(great_circle(each.point, best.point).km > SAME_PLACE_KM for each in rivals):
            return "several places match"
        return STREET_ONLY if rank < HOUSE_RANK and re.search(r"\d", address) else ""


def _rank(place: Any) -> int:
    """Other services do not say, and neither does an old Nominatim, except by the class of the result."""
    raw = place.raw if isinstance(place.raw, dict) else {}
    kind = raw.get("class") or raw.get("category")
    is_area = kind == "boundary" or (kind == "place" and raw.get("type") not in ("house", "houses"))
    return int(raw.get("place_rank") or (0 if is_area else STREET_RANK if kind == "highway" else HOUSE_RANK))


def _geocoder(choice: GeocoderChoice) -> Any:
    name, options = choice.name.lower(), {"user_agent": f"dayrunner/{version('dayrunner')}", **choice.options}
    if "://" in name:
        try:
            url = urlsplit(server_url(choice.name))
        except ValueError as error:
            raise InputError(f"geocoder: {error}") from None
        name = "nominatim"
        options |= {"scheme": url.scheme, "domain": url.netloc + url.path.removesuffix("/search")}
    if name not in (services := geopy.geocoders.SERVICE_TO_GEOCODER):
        known = f"the URL of a Nominatim server, nor a service of geopy's{suggest(name, services)}"
        raise InputError(f"geocoder: {shown(name)} is neither {known}")
    try:
        return services[name](timeout=TIMEOUT_S, **options)
    except (TypeError, GeopyError) as error:
        raise InputError(f"geocoder_option: {error}") from None
