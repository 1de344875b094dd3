"""A day, or several, ready to be replayed."""

from dataclasses import dataclass, field

from dayrunner_core.inputs.commands import RejectRow
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.inputs.rows import DepotRow, RequestRow, ShiftRow
from dayrunner_core.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario:
    """Every request has a `created_at`. Only the replay reads this: services learn of it as time passes."""

    settings: Settings
    requests: tuple[RequestRow, ...]
    shifts: tuple[ShiftRow, ...]
    history: tuple[tuple[RequestRow, ...], ...] = ()
    """Earlier days, one tuple for each file."""
    matrix: Matrix = field(default_factory=Matrix)
    """Used by the travel model `matrix`."""
    rejected: tuple[RejectRow, ...] = ()
    """The unreadable requests that were skipped. Each ends as `rejected`."""
    notes: tuple[str, ...] = ()
    """Notices to show the user, such as which columns were ignored."""
    depots: tuple[DepotRow, ...] = ()
    """Without any, a courier's depot is where the shift starts."""
