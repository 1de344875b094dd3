"""Settings of the HTTP API and the map."""

import re
from dataclasses import dataclass

from dayrunner_core.errors import InputError

DEFAULT_RATE_LIMIT = 5_000
COURIER_RATE_LIMIT = 20

_TILE_URL = re.compile(r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::[0-9]+)?)/\S*")


@dataclass(frozen=True, slots=True, kw_only=True)
class WebOptions:
    tiles: str | None = None
    """The URL template of a tile server. Without one, the map loads nothing from elsewhere."""
    tiles_credit: str = ""
    rate_limit: float = DEFAULT_RATE_LIMIT
    """Calls a second for the operator. Each item of a list counts as a call."""

    def __post_init__(self) -> None:
        if self.tiles is not None and not (self.tile_origin and "{z}" in self.tiles):
            raise InputError(
                f"--tiles: {self.tiles!r} is not a URL such as https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"
            )

    @property
    def tile_origin(self) -> str:
        """The tile server as a Content-Security-Policy names it."""
        url = _TILE_URL.fullmatch(self.tiles or "")
        return f"{url[1]}{'*.' if url[2] else ''}{url[3]}" if url else ""
