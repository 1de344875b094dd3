"""What the HTTP app needs from a host. Everything here is called on the host's event loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self

from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import Message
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

    async def submit(self, message: Message) -> Receipt:
        """Returns once the message's outcome is durable and folded, or raises `UnavailableError`."""

    async def flush(self) -> None:
        """Returns once everything in `states` is durable."""

    def subscribe(self, observer: Callable[[Change], None]) -> None:
        """Call `observer` after each new entry is folded, except while catching up."""
