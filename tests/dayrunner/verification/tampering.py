"""A sound run whose terms or outputs are then changed, so that one rule is broken on purpose."""

from dataclasses import dataclass, replace

import dayrunner
from tests.support.builders import columns, second

TIMES = (
    "set_off_at",
    "arrived_at",
    "service_start",
    "service_end",
    "created_at",
    "due_at",
    "picked_up_at",
    "delivered_at",
    "closed_at",
)


def sound_run(day):
    case = Case(day, dayrunner.run(day, "insertion", "drive-first"))
    assert case.verify().faults == ()
    return case


@dataclass(frozen=True)
class Case:
    """Times are minutes, as in `builders`. A stop goes by its row in `stops.csv`, the first being 2."""

    day: dayrunner.Scenario
    result: dayrunner.RunResult

    def request(self, id, places=None, **given):
        rows = tuple(_updated(row, places, given) if row.id == id else row for row in self.day.requests)
        return replace(self, day=replace(self.day, requests=rows))

    def shift(self, index=0, places=None, **given):
        rows = list(self.day.shifts)
        rows[index] = _updated(rows[index], places, given)
        return replace(self, day=replace(self.day, shifts=tuple(rows)))

    def depot(self, id, **given):
        rows = tuple(_updated(row, None, given) if row.id == id else row for row in self.day.depots)
        return replace(self, day=replace(self.day, depots=rows))

    def settings(self, section, **given):
        settings = self.day.settings
        changed = settings.model_copy(update={section: getattr(settings, section).model_copy(update=given)})
        return replace(self, day=replace(self.day, settings=changed))

    def stop(self, row, **given):
        stops = list(self.result.stops)
        stops[row - 2] = stops[row - 2]._replace(**_in_seconds(given))
        return self.outputs(stops=stops)

    def without(self, row):
        return self.outputs(stops=self.result.stops[: row - 2] + self.result.stops[row - 1 :])

    def twice(self, row):
        return self.outputs(stops=self.result.stops[: row - 1] + self.result.stops[row - 2 :])

    def outcome(self, id, **given):
        changes = _in_seconds(given)
        return self.outputs(
            outcomes=[o._replace(**changes) if o.id == id else o for o in self.result.outcomes]
        )

    def summary(self, **given):
        return self.outputs(summary=replace(self.result.summary, **given))

    def outputs(self, **given):
        return replace(self, result=replace(self.result, **given))

    def verify(self):
        return dayrunner.verify(self.day, self.result)

    def broken_rules(self):
        return {fault.rule for fault in self.verify().faults}

    def assert_breaks(self, rule, words):
        faults = self.verify().faults
        assert any(fault.rule == rule and words in str(fault) for fault in faults), "\n".join(
            map(str, faults)
        )


def _updated(row, places, given):
    return row.model_copy(update=columns(places, **given))


def _in_seconds(given):
    return {
        name: second(value) if name in TIMES and value is not None else value for name, value in given.items()
    }
