"""Trades a little latency for processor time, but only under load.

A fetch costs far more than a record in it. A lone operation's records follow from each other, so waiting
would only slow it down. When many operations are busy at once, a short wait lets one fetch bring more.
"""

from collections.abc import Iterable

from dayrunner_hosts.kafka.bus import Record

PAUSE_PER_KEY_S = 0.004
LONGEST_PAUSE_S = 0.02


def pause_after(batch: Iterable[Record]) -> float:
    return min(PAUSE_PER_KEY_S * (len({record.key for record in batch}) - 1), LONGEST_PAUSE_S)
