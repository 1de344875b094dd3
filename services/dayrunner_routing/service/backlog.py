"""Splits a live backlog into batches, oldest first.

A search's tables grow with the square of its requests. Taken whole, a backlog would make the next answer
slower and so the next backlog longer, without end.
"""

from heapq import nsmallest
from itertools import chain

from dayrunner_core.state import State

BATCH = 16
"""Changes in one decision. A larger batch shares more overhead, but has larger tables."""


def next_batch_end(state: State, answering: bool) -> int:
    """The sequence number of the last change in the next batch. Lock step has no backlog, and takes all."""
    if state.clock_mode == "lockstep":
        return state.news_no
    if answering:
        numbers = {no for key in state.waiting if (no := state.fresh_jobs.get(key, 0)) > state.answered_no}
    else:
        numbers = set(chain(state.fresh_jobs.values(), state.disturbed.values()))
    return nsmallest(BATCH, numbers)[-1] if len(numbers) > BATCH else state.news_no
