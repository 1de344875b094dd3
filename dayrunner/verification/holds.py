"""What is aboard a vehicle, step by step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from dayrunner.verification.depots import DepotTerms
from dayrunner.verification.parcels import Handling


class Hold:
    def __init__(self) -> None:
        self.load: dict[str, float] = defaultdict(float)
        """Keyed like `RequestTerms.load`."""
        self.collections: list[Handling] = []
        """The stops whose goods are aboard until they are unloaded at a depot."""
        self._parcel_ids: set[str] = set()

    def handle(self, handling: Handling) -> Mapping[str, float]:
        """Returns what it takes on."""
        request = handling.request
        if handling.puts_aboard == (request.id in self._parcel_ids):
            return {}  # A fault of custody, which should not be counted again as one of load.
        self._parcel_ids ^= {request.id}
        self._add(request.load, 1 if handling.puts_aboard else -1)
        if (collected := handling.collected) is not None:
            self.collections.append(handling)
        if handling.puts_aboard:
            return request.load
        self._add(collected or {}, 1)
        return collected or {}

    def unload(self, depots: Iterable[DepotTerms]) -> None:
        """Takes off the collections that are for one of these depots, or for any."""
        if not (depot_ids := {name for depot in depots for name in ("", depot.id)}):
            return
        for handling in self.collections:
            if handling.request.depot in depot_ids:
                self._add(handling.collected or {}, -1)
        self.collections = [each for each in self.collections if each.request.depot not in depot_ids]

    def _add(self, load: Mapping[str, float], sign: int) -> None:
        for suffix, amount in load.items():
            self.load[suffix] += sign * amount
