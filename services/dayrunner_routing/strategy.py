"""What a routing strategy is: a function from a view to a plan."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, runtime_checkable

from dayrunner_core.model import Place, Request, Route, Shift, Stop, Via
from dayrunner_core.settings import Settings
from dayrunner_routing.view import View


@dataclass(frozen=True)
class Plan:
    """A waiting request that a plan neither routes, postpones nor declines is placed by insertion."""

    routes: Mapping[str, Route] = field(default_factory=dict)
    """By courier, each from `view.origin(key)` on. Couriers left out keep their routes."""
    departures: Mapping[str, Mapping[Stop, int]] = field(default_factory=dict)
    """Hints to the waiting rule: when to set off for a stop. A courier's hints end with their route."""
    rest_at: Mapping[str, Place] = field(default_factory=dict)
    """Where a courier should wait once their route is done."""
    postponed: Collection[str] = ()
    """Requests to leave without a courier until `wake_at`, which must then be given."""
    declined: Mapping[str, str] = field(default_factory=dict)
    """Requests to give up for good, with the reason."""
    wake_at: int | None = None
    """When to be asked again even if nothing changes. Each plan replaces the time of the one before."""
    memory: str = ""
    """Comes back as `view.memory`. It lives in the journal, so it survives a restart."""
    via: Mapping[str, Via] = field(default_factory=dict)
    """The depots of each of `routes`. Without an entry, a courier's stops keep the depots that they have."""


def changed_routes(view: View, routes: Mapping[str, Route]) -> dict[str, Route]:
    return {key: route for key, route in routes.items() if route != view.route(key)}


def via_of(view: View, plan: Plan, key: str) -> Via:
    """The depots that a courier's route has under the plan."""
    via = plan.via[key] if key in plan.via else view.via(key)
    stops = set(plan.routes[key] if key in plan.routes else view.route(key)) if via else set()
    return {stop: depot_id for stop, depot_id in via.items() if stop in stops}


class Strategy(Protocol):
    """Must keep no state of its own between calls, and take all randomness from `view.random`."""

    def plan(self, view: View) -> Plan:
        """Respond to new requests and other changes. Customers wait for this, so be quick."""


@runtime_checkable
class Improves(Protocol):
    def improve(self, view: View) -> Plan:
        """Improve the routes after `plan`. Live, `plan` may be called meanwhile on another thread."""


@runtime_checkable
class Objects(Protocol):
    def objection(
        self, settings: Settings, requests: Sequence[Request], shifts: Sequence[Shift]
    ) -> str | None:
        """Say why these rules cannot be honoured, before the strategy takes over the operation."""


@runtime_checkable
class Limited(Protocol):
    unsupported: ClassVar[Collection[str]]
    """The rules that it cannot honour, by their names in a scenario. It refuses an operation that has one."""


@runtime_checkable
class Warms(Protocol):
    def warm(self) -> None:
        """Compile or load whatever the first decision would otherwise wait for."""
