"""What the HTTP app needs from a host. Everything here is called on the host's event loop."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self

from dayrunner_core.fold import Change
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.events import Entry, InputRefused
from dayrunner_core.state import State


class UnavailableError(RuntimeError):
    """The host cannot say that a message is durable. It may yet become so; sending it again is safe."""


@dataclass(frozen=True, slots=True)
class Receipt:
    """What became of a message. The empty receipt means that all of it counted, or was known already."""

    refused: tuple[InputRefused, ...] = ()
    overtaken: tuple[str, ...] = ()
    """Why the fold ignored a fact that intake had let through."""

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
        """Returns once all that `states` shows is durable; at once, where only durable entries are folded."""

    def subscribe(self, observer: Callable[[Change], None]) -> None:
        """Call `observer` right after each new entry is folded, but not for those of a catch-up."""
