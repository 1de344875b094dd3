"""The one-process host for replays: each message is followed by every decision that it calls for."""

from collections.abc import Callable, Sequence

from dayrunner_core import fold
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry
from dayrunner_core.runtime.service import Gate, Service, Task
from dayrunner_core.state import State
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.tasks import run_task

Observer = Callable[[fold.Change], None]


class LockstepHost:
    """The services read one shared state. With `journal=None`, entries are folded but not stored."""

    def __init__(
        self,
        operation: str,
        journal: SqliteJournal | None,
        intake: Gate,
        services: Sequence[Service],
        observers: Sequence[Observer] = (),
        show_progress: Callable[[float], None] | None = None,
    ) -> None:
        self.state = State(operation=operation)
        self.services = list(services)
        self._journal = journal
        self._intake = intake
        self._observers = observers
        self._show_progress = show_progress

    def send(self, message: Message) -> None:
        self._admit(message)
        self.settle()

    def settle(self) -> None:
        """Run the services until none has a decision left to make."""
        while any(self._decide(service) for service in self.services):
            pass

    def append(self, entry: Entry) -> None:
        if self._journal is not None:
            self._journal.append(entry)
        if change := fold.apply(self.state, entry):
            for observe in self._observers:
                observe(change)

    def _admit(self, message: Message) -> None:
        state = self.state
        self.append(self._intake.admit(state, message, message.topic, state.position, state.now))

    def _decide(self, service: Service) -> bool:
        answer = service.decide(self.state)
        if isinstance(answer, Task):
            if entry := answer.finish(self.state, *run_task(answer, self._show_progress)):
                self.append(entry)
        elif isinstance(answer, Message):
            self._admit(answer)
        elif answer is not None:
            self.append(answer)
        return answer is not None
