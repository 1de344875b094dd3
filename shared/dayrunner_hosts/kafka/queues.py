"""The input that waits for intake, one lane for each operation."""

from collections import deque
from typing import NamedTuple

from dayrunner_core.inputs.commands import CancelRequest, CourierReport, Message, OpenOperation, SubmitRequest
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.inputs import RECEIPT, source_of

MAX_MERGED_MESSAGES = 200
_BATCHED = SubmitRequest | CancelRequest | CourierReport


class Arrival(NamedTuple):
    record: Record
    message: Message
    arrived_s: float
    """On the event loop's clock."""

    @property
    def source(self) -> str:
        return source_of(self.record.topic, self.record.partition)

    @property
    def opens(self) -> bool:
        return isinstance(self.message.commands[0], OpenOperation)

    @property
    def wants_receipt(self) -> bool:
        return self.record.header(RECEIPT) is not None

    @property
    def is_request(self) -> bool:
        return isinstance(self.message.commands[0], SubmitRequest)

    @property
    def mergeable(self) -> bool:
        """Whether it is judged the same as one command of a batch."""
        first, *others = self.message.commands
        return isinstance(first, _BATCHED) and not (others or self.message.more or self.wants_receipt)


class InputQueue:
    """Each source keeps its order, as the fold requires. Between sources, the earliest written goes first."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[Arrival]] = {}

    def __bool__(self) -> bool:
        return bool(self._queues)

    def add(self, arrival: Arrival) -> None:
        self._queues.setdefault(arrival.source, deque()).append(arrival)

    def clear(self) -> None:
        self._queues.clear()

    def peek(self, opened: bool) -> Arrival:
        """Until the operation is open, the message that opens it goes before all."""
        heads = [queue[0] for queue in self._queues.values()]
        return min(heads, key=lambda head: (opened or not head.opens, head.record.written_at_ms))

    def take(self, first: Arrival, merge: bool = False) -> list[Arrival]:
        """With `merge`, a run of messages is taken together, so that a backlog costs one hop and not many."""
        queue = self._queues[first.source]
        taken = [queue.popleft()]
        while merge and first.mergeable and queue and queue[0].mergeable:
            if len(taken) == MAX_MERGED_MESSAGES or self._would_overtake(queue[0]):
                break
            taken.append(queue.popleft())
        if not queue:
            del self._queues[first.source]
        return taken

    def _would_overtake(self, arrival: Arrival) -> bool:
        """New requests may pass each other, or a client that spreads them would defeat all merging."""
        heads = [queue[0] for queue in self._queues.values()]
        earlier = [head for head in heads if head.record.written_at_ms < arrival.record.written_at_ms]
        return not all(arrival.is_request and head.is_request for head in earlier)
