"""Settings of the HTTP API, the pages and the webhooks."""

import re
from dataclasses import dataclass

from dayrunner_core.errors import InputError

DEFAULT_RATE_LIMIT = 5_000
COURIER_RATE_LIMIT = 20
READER_RATE_LIMIT = 100
LINK_RATE_LIMIT = 1_000  # For all customers together.

_BASE_URL = re.compile(r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?(/[\w.~-]*)*", re.ASCII)
_TILE_URL = re.compile(r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::[0-9]+)?)/\S*")


@dataclass(frozen=True, slots=True, kw_only=True)
class WebOptions:
    tiles: str | None = None
    """The URL template of a tile server. Without one, the map loads nothing from elsewhere."""
    tiles_credit: str = ""
    rate_limit: float = DEFAULT_RATE_LIMIT
    """Calls a second for the operator. Each item of a list counts as a call."""
    public_url: str | None = None
    """Where couriers and customers reach the server. Without it, a link takes the address that was called."""
    webhook_allow: tuple[str, ...] = ()
    """A webhook's URL must begin with one of these."""

    def __post_init__(self) -> None:
        if self.tiles is not None and not (self.tile_origin and "{z}" in self.tiles):
            raise InputError(
                f"--tiles: {self.tiles!r} is not a URL such as https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
            )
        if self.public_url is not None and not _BASE_URL.fullmatch(self.public_url):
            raise InputError(
                f"--public-url: {self.public_url!r} is not a URL such as https://dispatch.example.org"
            )
        for prefix in self.webhook_allow:
            if not _BASE_URL.match(prefix):
                raise InputError(f"--webhook-allow: {prefix!r} does not begin with http(s):// and a host")

    @property
    def tile_origin(self) -> str:
        """The tile server as a Content-Security-Policy names it."""
        url = _TILE_URL.fullmatch(self.tiles or "")
        return f"{url[1]}{'*.' if url[2] else ''}{url[3]}" if url else ""
