"""Orders and batches one operation's input messages, which arrive on several partitions."""

from collections import deque
from typing import NamedTuple

from dayrunner_core.inputs.commands import CancelRequest, CourierReport, Message, OpenOperation, SubmitRequest
from dayrunner_hosts.kafka.bus import Record
from dayrunner_hosts.kafka.inputs import RECEIPT, source_of
from dayrunner_hosts.kafka.intake.forwarding import Input
from dayrunner_hosts.kafka.intake.pending import Ticket

MAX_MERGED_MESSAGES = 200
_MERGEABLE = SubmitRequest | CancelRequest | CourierReport


class QueuedMessage(NamedTuple):
    given: Input
    ticket: Ticket
    message: Message
    arrived_s: float  # On the event loop's clock.

    @property
    def record(self) -> Record:
        return self.given.record

    @property
    def source(self) -> str:
        return source_of(self.record.topic, self.record.partition, self.given.topic_id)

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
        """Whether intake treats it the same when it is merged into a batch."""
        first, *others = self.message.commands
        return isinstance(first, _MERGEABLE) and not (others or self.message.more or self.wants_receipt)


class InputQueue:
    """Keeps each partition in offset order, as the fold requires, and merges them by timestamp."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[QueuedMessage]] = {}

    def __bool__(self) -> bool:
        return bool(self._queues)

    def add(self, queued: QueuedMessage) -> None:
        self._queues.setdefault(queued.source, deque()).append(queued)

    def peek(self, opened: bool) -> QueuedMessage:
        """Until the operation is open, the message that opens it comes first."""
        heads = [queue[0] for queue in self._queues.values()]
        return min(heads, key=lambda head: (opened or not head.opens, head.record.written_at_ms))

    def take(self, first: QueuedMessage, merge: bool = False) -> list[QueuedMessage]:
        """With `merge`, takes consecutive messages together, so that a backlog needs fewer entries."""
        queue = self._queues[first.source]
        taken = [queue.popleft()]
        # After a rebalance some records come a second time, by another way.
        while (
            merge
            and first.mergeable
            and queue
            and queue[0].mergeable
            and queue[0].record.offset > taken[-1].record.offset
        ):
            if len(taken) == MAX_MERGED_MESSAGES or self._would_overtake(queue[0]):
                break
            taken.append(queue.popleft())
        if not queue:
            del self._queues[first.source]
        return taken

    def take_oldest(self, max_bytes: int) -> list[QueuedMessage]:
        """At least one message, and further ones while they fit."""
        taken: list[QueuedMessage] = []
        while self and len(taken) < MAX_MERGED_MESSAGES:
            head = self.peek(opened=True)
            if (max_bytes := max_bytes - len(head.record.value)) < 0 and taken:
                break
            taken += self.take(head)
        return taken

    def _would_overtake(self, queued: QueuedMessage) -> bool:
        """New requests may overtake each other, or spreading them over partitions would defeat merging."""
        heads = [queue[0] for queue in self._queues.values()]
        earlier = [head for head in heads if head.record.written_at_ms < queued.record.written_at_ms]
        return not all(queued.is_request and head.is_request for head in earlier)
