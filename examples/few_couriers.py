"""A strategy of your own. Try it: dayrunner run SCENARIO --strategy few_couriers:FewCouriers --out out"""

from dataclasses import dataclass

from dayrunner_routing import Draft, Plan, View


@dataclass(frozen=True)
class FewCouriers:
    """Prefers a courier who is already out, unless a fresh one saves more than `reluctance_km`."""

    reluctance_km: float = 5.0

    def plan(self, view: View) -> Plan:
        draft = Draft.near(view, view.waiting)
        reluctance = 1000 * self.reluctance_km * draft.prices.metre
        for job in draft.unserved():
            offers = []
            for vehicle, key in enumerate(draft.keys):
                if place := draft.best_insertion(job, vehicle):
                    is_out = view.couriers[key].has_worked or bool(draft.route(vehicle))
                    offers.append((place.cost + (0 if is_out else reluctance), place))
            if offers:
                draft.insert(job, min(offers)[1])
        return draft.plan()
