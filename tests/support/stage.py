"""Replays a scenario one message at a time, so that a test can look on and interfere."""

from dayrunner.outputs.recorder import Recorder
from dayrunner.runs.wiring import deciders
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_intake import Intake
from dayrunner_simulation import Replay, Simulation
from tests.support.builders import second

FORECASTING, ROUTING, SCHEDULING, SIMULATION = range(4)
"""Places in `Stage.services`."""


class Stage:
    def __init__(
        self, scenario, strategy=None, waiting=None, options=None, seed=0, clock="lockstep", observers=()
    ):
        self.journal, self.sent, self._recorder = SqliteJournal.create(None), [], Recorder()
        services = [Forecasting(), *deciders(strategy, waiting, options or {}), Simulation()]
        self.host = LockstepHost(
            "test", self.journal, Intake(), services, [self._recorder.observe, *observers]
        )
        self.state, self.services = self.host.state, self.host.services
        self.replay = Replay(scenario, "test", seed=seed, clock=clock)

    def steps(self):
        """Yields after each message and all that followed from it."""
        while not self.state.closed:
            message = self.replay.next_message(self.state)
            assert message is not None, "the replay waits for something that no service does"
            self.sent.append(message)
            self.host.send(message)
            yield

    def play_until(self, minutes):
        for _ in self.steps():
            if self.state.now >= second(minutes):
                break
        return self

    def finish(self):
        for _ in self.steps():
            pass
        return self._recorder.result(self.state)

    def entries(self):
        return [entry for _, entry in self.journal.entries()]
