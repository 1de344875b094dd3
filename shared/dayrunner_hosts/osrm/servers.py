"""Chooses the OSRM server. Settings can come from API clients, so the environment overrides them."""

import logging
import os
from functools import lru_cache

from dayrunner_core.errors import InputError, suggest
from dayrunner_core.settings import TravelSettings, server_url

OVERRIDE = "DAYRUNNER_OSRM_URL"
"""`URL`, `PROFILE=URL` or several of them with commas between. They replace all of the settings' servers."""

ALLOWED = "DAYRUNNER_OSRM_ALLOW"
"""The only URLs that settings may name, with commas between."""


def server_for(settings: TravelSettings, profile: str) -> str:
    """Raises `InputError` if there is none, or if it is not allowed."""
    override = os.environ.get(OVERRIDE, "").strip()
    servers = _parse_override(override) if override else {"": settings.url, **settings.profiles}
    url = servers.get(profile)
    if not url and profile:
        raise InputError(
            f"profile: {profile!r} has no road server in {OVERRIDE if override else 'travel.profiles'}"
            + suggest(profile, servers)
        )
    if not url:
        raise InputError(f"travel.url: the model 'osrm' needs the address of a server, here or in {OVERRIDE}")
    allowed = os.environ.get(ALLOWED)
    if override or allowed is None:
        return url
    if url not in [entry.strip().rstrip("/") for entry in allowed.split(",")]:
        raise InputError(f"travel.{'profiles' if profile else 'url'}: {url} is not listed in {ALLOWED}")
    return url


def usable_server(settings: TravelSettings, profile: str) -> str | None:
    """Warns instead of raising, since a running operation must continue on estimates."""
    try:
        return server_for(settings, profile)
    except InputError as error:
        _warn_once(str(error))
        return None


@lru_cache(maxsize=1)
def _parse_override(text: str) -> dict[str, str]:
    try:
        entries = (entry.rpartition("=") for entry in text.split(","))
        return {profile.strip(): server_url(url.strip()) for profile, _, url in entries}
    except ValueError as error:
        raise InputError(f"{OVERRIDE}: {error}") from None


@lru_cache(maxsize=256)
def _warn_once(cause: str) -> None:
    logging.getLogger(__name__).warning("Travel times are estimates: %s", cause)
