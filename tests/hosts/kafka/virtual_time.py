"""An event loop that jumps to its next timer, so that minutes of waiting take no time."""

import asyncio


class VirtualLoop(asyncio.BaseEventLoop):
    def __init__(self):
        super().__init__()
        self._now_s = 0.0
        self._selector = self

    def time(self):
        return self._now_s

    def select(self, timeout_s):
        if timeout_s is None:
            raise RuntimeError("deadlock: every task waits, and no timer is set")
        self._now_s += timeout_s
        return []

    def _process_events(self, events):
        pass

    def _write_to_self(self):
        pass


def run(work):
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(work)
