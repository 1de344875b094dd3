"""Takes a live backlog a portion at a time, oldest first.

A search's tables grow with the square of its requests. Taken whole, a backlog would make the next answer
slower and so the next backlog longer, without end.
"""

from heapq import nsmallest
from itertools import chain

from dayrunner_core.state import State

PORTION = 16


def newest_to_take(state: State, answering: bool) -> int:
    """The number of the last news in the next portion. Lock step has no backlog, and takes all."""
    if state.clock_mode == "lockstep":
        return state.news_no
    if answering:
        numbers = {no for key in state.waiting if (no := state.fresh_jobs.get(key, 0)) > state.answered_no}
    else:
        numbers = set(chain(state.fresh_jobs.values(), state.disturbed.values()))
    return nsmallest(PORTION, numbers)[-1] if len(numbers) > PORTION else state.news_no
