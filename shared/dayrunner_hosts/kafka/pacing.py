"""Trades a little latency for processor time under load, since a fetch costs far more than a record in it."""

import asyncio
from collections.abc import Iterable

from dayrunner_hosts.kafka.bus import Record

WINDOW_S = 0.25
KEYS_WITHOUT_PAUSE = 2
PAUSE_PER_KEY_S = 0.006
LONGEST_PAUSE_S = 0.04


class Pacer:
    """A lone operation's records follow from each other, so a pause would only slow it down.

    When several operations are busy at once, it lets the next fetch bring more.
    """

    def __init__(self) -> None:
        self._seen_at_s: dict[str, float] = {}

    async def pause_after(self, batch: Iterable[Record]) -> None:
        now_s = asyncio.get_running_loop().time()
        recent = {key: at_s for key, at_s in self._seen_at_s.items() if at_s > now_s - WINDOW_S}
        self._seen_at_s = recent | {record.key: now_s for record in batch}
        extra_keys = len(self._seen_at_s) - KEYS_WITHOUT_PAUSE
        await asyncio.sleep(min(PAUSE_PER_KEY_S * extra_keys, LONGEST_PAUSE_S))
