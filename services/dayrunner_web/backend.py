"""What the HTTP app needs from a host. Everything here is called on the host's event loop."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol, Self

from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import Message, SubmitRequest
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.journal.events import Entry, InputRefused
from dayrunner_core.state import State


class UnavailableError(RuntimeError):
    """The host cannot confirm that a message is durable, though it may become so. Retrying is safe."""


@dataclass(frozen=True, slots=True)
class Receipt:
    """The outcome of a message. An empty receipt means that every command was accepted or a duplicate."""

    refused: tuple[InputRefused, ...] = ()
    overtaken: tuple[str, ...] = ()
    """The fold's reason for each event that intake accepted and the fold ignored."""

    @classmethod
    def of(cls, entry: Entry, change: Change | None) -> Self:
        """From intake's entry for the message, and what folding it changed."""
        return cls(
            refused=tuple(event for event in entry.events if isinstance(event, InputRefused)),
            overtaken=tuple(reason for _, reason in change.void) if change else (),
        )


class Backend(Protocol):
    @property
    def states(self) -> Mapping[str, State]:
        """A live view, by operation. It holds no state that is still catching up with the journal."""

    def find(self, operation: str) -> State | None:
        """As `states.get`, but a host may also read an operation that closed long ago from its disk."""

    async def submit(self, message: Message) -> Receipt:
        """Returns once the message's outcome is durable and folded, or raises `UnavailableError`."""

    async def flush(self) -> None:
        """Returns once everything in `states` is durable."""

    def subscribe(self, observer: Callable[[Change], None]) -> None:
        """Call `observer` after each new entry is folded, except while catching up."""


class Offer(NamedTuple):
    """What booking a request now would lead to. `reason` says why nobody could take it, if so."""

    reason: str = ""
    vehicle_id: str | None = None
    pickup_at: int | None = None
    delivery_at: int | None = None
    late_s: int = 0
    extra_cost: float | None = None


class Upload(NamedTuple):
    rows: Sequence[RequestRow]
    notes: Sequence[str]


class Tools(Protocol):
    """Work that needs the services' code, which this package may not import. Raises `InputError`."""

    async def quote(self, state: State, request: SubmitRequest) -> Offer: ...

    async def read_orders(
        self, state: State, name: str, data: bytes, options: Mapping[str, object]
    ) -> Upload:
        """`options` are those under `[files]` in `scenario.toml`."""

    async def day_report(self, operation: str, day: date) -> bytes:
        """The HTML page."""
