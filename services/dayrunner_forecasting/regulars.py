"""Learns which customers order day after day, and at what time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from hashlib import blake2b
from heapq import nlargest
from zoneinfo import ZoneInfo

from dayrunner_core.clock import to_datetime
from dayrunner_core.forecast import HABIT_DAYS, Customer, Regular, customer_of
from dayrunner_core.model import Request

MAX_REGULARS = 400


def learn_regulars(
    known: Sequence[Regular], requests: Sequence[Request], dates: Sequence[int], zone: ZoneInfo
) -> tuple[Regular, ...]:
    """Add requests, and forget those before the latest `dates`. Keeps the most frequent customers.

    Up to `MAX_REGULARS` customers, the result does not depend on the order or batching of requests.
    """
    remembered = set(dates[-HABIT_DAYS:])
    times: dict[Customer, list[int]] = defaultdict(list)
    examples: dict[Customer, list[Request]] = defaultdict(list)
    for regular in known:
        customer = customer_of(regular.examples[0])
        times[customer] += regular.asked_at
        examples[customer] += regular.examples
    for request in requests:
        times[customer_of(request)].append(request.created_at)
        examples[customer_of(request)].append(request)
    habits = {customer: _first_each_day(asked, remembered, zone) for customer, asked in times.items()}
    # Ties go to the most recent, so that a new customer is kept long enough to order again.
    ranks = {customer: (len(asked), asked[-1], repr(customer)) for customer, asked in habits.items() if asked}
    return tuple(
        _regular(customer, habits[customer], examples[customer])
        for customer in nlargest(MAX_REGULARS, ranks, key=ranks.__getitem__)
    )


def _first_each_day(times: list[int], dates: set[int], zone: ZoneInfo) -> list[int]:
    firsts = {to_datetime(at, zone).toordinal(): at for at in sorted(times, reverse=True)}
    return sorted(at for date, at in firsts.items() if date in dates)


def _regular(customer: Customer, asked_at: list[int], requests: list[Request]) -> Regular:
    name = blake2b(repr(customer).encode(), digest_size=6).hexdigest()
    examples = (
        min((replace(request, id=name) for request in requests if request.created_at == at), key=repr)
        for at in asked_at[-2:]
    )
    return Regular(asked_at=tuple(asked_at), examples=tuple(examples))
