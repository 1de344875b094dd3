"""Splits a live backlog into batches, oldest first.

Travel tables grow with the square of their requests. Taken whole, a backlog would make the next answer
slower and so the next backlog longer, without end.
"""

from heapq import nsmallest
from itertools import chain

from dayrunner_core.state import State

BATCH = 16
"""Paired requests in one answer. A larger batch shares more overhead, but has larger tables."""
LIST_BATCH = 1_000
"""Requests of any kind in one answer, and changes in one improvement."""


def next_batch_end(state: State, answering: bool) -> int:
    """The sequence number of the last change in the next batch. Lock step has no backlog, and takes all."""
    if state.clock_mode == "lockstep":
        return state.news_no
    if not answering:
        return _batch_end(state, {*chain(state.fresh_jobs.values(), state.disturbed.values())}, LIST_BATCH)
    new = {key: no for key in state.waiting if (no := state.fresh_jobs.get(key, 0)) > state.answered_no}
    pairs = {no for key, no in new.items() if state.jobs[key].request.is_paired}
    return min(_batch_end(state, pairs, BATCH), _batch_end(state, set(new.values()), LIST_BATCH))


def _batch_end(state: State, numbers: set[int], size: int) -> int:
    return nsmallest(size, numbers)[-1] if len(numbers) > size else state.news_no
