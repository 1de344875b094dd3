"""Monitor's HTTP API on Kafka: a call becomes a record, and is answered from the journal."""

import asyncio
import time
from collections import ChainMap
from collections.abc import Callable

from dayrunner_core.errors import InputError
from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import Message, ReportPosition
from dayrunner_core.journal.events import Entry, InputRefused
from dayrunner_core.state import State
from dayrunner_hosts.kafka.inputs import Sender
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_intake import Intake
from dayrunner_web.backend import Receipt, UnavailableError

ANSWER_WITHIN_S = 20


class KafkaBackend:
    """Exists before the journal is rebuilt, so that the probes can answer meanwhile."""

    def __init__(self) -> None:
        self.states: ChainMap[str, State] = ChainMap()
        self._observers: list[Callable[[Change], None]] = []
        self._sender: Sender | None = None

    def attach(self, journal: Journal) -> None:
        self.states.maps = [journal.states]
        self._sender = Sender(journal)
        journal.observers.append(self._observe)

    def find(self, operation: str) -> State | None:
        return self.states.get(operation)

    async def submit(self, message: Message) -> Receipt:
        if self._sender is None:
            raise UnavailableError("monitor is still catching up")
        try:
            async with asyncio.timeout(ANSWER_WITHIN_S):
                if self._is_redundant_position(message):
                    await self._sender.send(message)
                    return Receipt()
                return Receipt.of(*await self._sender.submit(message))
        except InputError as error:
            # A body just under the API's limit can exceed the topic's once it is serialised again.
            indexes = range(len(message.commands))
            return Receipt(tuple(InputRefused(index=i, code="limit", reason=str(error)) for i in indexes))
        except TimeoutError:
            raise UnavailableError(
                f"intake has not answered in {ANSWER_WITHIN_S} s; is it running?"
            ) from None

    async def flush(self) -> None:
        """Nothing to wait for: on Kafka only durable entries are folded."""

    def subscribe(self, observer: Callable[[Change], None]) -> None:
        self._observers.append(observer)

    def _observe(self, _: Entry, change: Change | None) -> None:
        if change is not None and change.state.opened:
            for observe in self._observers:
                observe(change)

    def _is_redundant_position(self, message: Message) -> bool:
        """Most positions change nothing. Asking for a receipt would put each of them in the journal."""
        state = self.states.get(message.operation)
        if state is None or not all(isinstance(command, ReportPosition) for command in message.commands):
            return False
        trial = Intake().admit(state, message, "trial", 0, int(time.time()))
        return all(event.type == "clock_ticked" for event in trial.events)
