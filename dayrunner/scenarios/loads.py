"""Sets each column of load against the capacity that limits it, and decides the unit that it is read in."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dayrunner.scenarios.kinds import load_prefix
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import shown
from dayrunner.tables.questions import Remedies
from dayrunner.tables.units import LOAD_MEASURES, Measure, Unit, unit_called, units_in

_USUAL_UNITS = {"g": "kg", "t": "kg", "oz": "lb", "cm3": "l"}
"""The unit in which a capacity is stated, for loads that come in another."""
_ANY_COUNT = ("", "quantity", "qty", "count", "cantidad", "anzahl", "menge", "quantite", "aantal")


class Dimension(NamedTuple):
    """What `load_<name>` and `capacity_<name>` count."""

    name: str
    measure: Measure | None = None
    unit: Unit | None = None

    @classmethod
    def called(cls, name: str, unit: Unit | None = None) -> "Dimension":
        heading = parse_heading(f"load {name}")
        unit = unit_called(heading.unit, *LOAD_MEASURES) or unit
        named = next((measure for measure in LOAD_MEASURES if measure in heading.concepts), None)
        return cls(name, unit.measure if unit else named, unit)

    def column(self, prefix: str) -> str:
        return f"{prefix}_{self.name}" if self.name else prefix


def dimension_name(column: str) -> str:
    return column.removeprefix(load_prefix(column) or "").removeprefix("_")


def name_capacities(sources: Sequence[SourceColumn]) -> None:
    taken = {each.column for each in sources if each.basis < Basis.MEANING}
    for source in (each for each in sources if load_prefix(each.column or "")):
        own = _dimension(source)
        source.read_in = own.unit
        if source.basis >= Basis.MEANING:
            source.column = _named_by_unit(own).column("capacity")
            if source.column in taken or (source.basis == Basis.DOUBT and not own.measure):
                source.leave_out()
            taken.add(source.column)


def fit_loads(
    sources: Sequence[SourceColumn], fleet: Sequence[Dimension], remedies: Remedies
) -> Iterator[str]:
    """Changes the sources in place, and yields a fault for each that could be read in several ways."""
    loads = [each for each in sources if load_prefix(each.column or "") == "load"]
    _find_quantities(loads)
    guessed = (each for each in loads if each.basis >= Basis.MEANING)
    taken_back = [
        each for each in guessed if {"pickup", "return"} & set(parse_heading(each.heading).concepts)
    ]
    for source in taken_back if len(taken_back) < len(loads) else ():
        source.column = f"collect_{source.column}"
    for prefix in ("load", "collect_load"):
        own = {each: _dimension(each) for each in sources if load_prefix(each.column or "") == prefix}
        yield from _fit(prefix, own, fleet, remedies)


def _find_quantities(loads: Sequence[SourceColumn]) -> None:
    """`Item weight` beside `Quantity` is the weight of each."""
    concepts = {
        each: set(parse_heading(each.heading).concepts) for each in loads if each.basis >= Basis.MEANING
    }
    counts = [each for each, own in concepts.items() if "count" in own and own.isdisjoint(LOAD_MEASURES)]
    for source, own in concepts.items() if counts else ():
        is_total = "total" in parse_heading(source.heading).words
        if own & {"item", "unit"} and not own.isdisjoint(LOAD_MEASURES) and not is_total:
            source.quantity = counts[0]


def _fit(
    prefix: str, loads: dict[SourceColumn, Dimension], fleet: Sequence[Dimension], remedies: Remedies
) -> Iterator[str]:
    free, unmatched = {each.name: each for each in fleet}, []
    for source, own in loads.items():
        source.read_in = own.unit
        if source.basis < Basis.MEANING and own.name in free:
            source.read_in = free.pop(own.name).unit or own.unit
        elif source.sample:
            unmatched.append(source)
    for fits in (_is_same, _may_be_same):
        for capacity in list(free.values()):
            fitting = [each for each in unmatched if fits(loads[each], capacity)]
            if fits is _may_be_same and all(_names_its_dimension(each, loads[each]) for each in fitting):
                continue
            fitting = [each for each in fitting if each.basis < Basis.DOUBT] or fitting
            if fitting:
                yield from _set_against(capacity, prefix, fitting, loads[fitting[0]], remedies)
                unmatched = [each for each in unmatched if each not in fitting]
                del free[capacity.name]
    has_own_loads = any(each.basis < Basis.MEANING for each in loads)
    for source in (each for each in unmatched if each.basis >= Basis.MEANING):
        column = _named_by_unit(loads[source]).column(prefix)
        is_taken = any(each.column == column for each in loads if each is not source)
        if source.basis == Basis.DOUBT or has_own_loads or is_taken or prefix != "load":
            source.leave_out("no capacity limits it")
        else:
            source.column, source.is_optional = column, True


def _dimension(source: SourceColumn) -> Dimension:
    by_name = Dimension.called(dimension_name(source.column or ""))
    measures = (by_name.measure,) if by_name.measure else LOAD_MEASURES
    unit = by_name.unit or unit_called(source.unit_spelling, *measures)
    if unit is None and (written := units_in(set(source.cells()), *measures)):
        largest = max(written, key=lambda each: each.size)
        unit = unit_called(_USUAL_UNITS.get(largest.name, largest.name), largest.measure)
    return Dimension.called(by_name.name, unit)


def _named_by_unit(dimension: Dimension) -> Dimension:
    return dimension._replace(name=dimension.unit.name) if dimension.unit else dimension


def _is_same(load: Dimension, capacity: Dimension) -> bool:
    if load.measure or capacity.measure:
        return load.measure == capacity.measure
    return load.name.removesuffix("s") == capacity.name.removesuffix("s") != ""


def _may_be_same(load: Dimension, capacity: Dimension) -> bool:
    """One of the two does not say what it counts."""
    if load.measure and capacity.measure:
        return False
    return "" in (load.name, capacity.name) or (
        not (load.measure or capacity.measure) and (load.name in _ANY_COUNT or capacity.name in _ANY_COUNT)
    )


def _names_its_dimension(source: SourceColumn, own: Dimension) -> bool:
    """`load_kg` and `capacity` are two dimensions, as are `load` and `capacity_kg`."""
    return source.basis < Basis.MEANING and (bool(own.name) or own.unit is None)


def _set_against(
    capacity: Dimension, prefix: str, fitting: list[SourceColumn], own: Dimension, remedies: Remedies
) -> Iterator[str]:
    source, column = fitting[0], capacity.column(prefix)
    limit, heading = capacity.column("capacity"), shown(source.heading)
    mapping = remedies.map("requests", source.heading, column)
    if fitting[1:]:
        headings = " and ".join(shown(each.heading) for each in fitting)
        with_unit = "" if capacity.unit else "give the capacity a unit, or "
        yield f"{headings} could each be what {limit} limits; {with_unit}{mapping}"
    elif source.basis == Basis.DOUBT:
        ignore = remedies.ignore("requests", source.heading)
        if capacity.unit and not own.unit:
            mapping = remedies.map("requests", source.heading, column, f"{column} (UNIT)")
        yield f"{heading} looks like what {limit} limits; if it is, {mapping}. If not, {ignore}"
    elif own.unit and own.unit.name in _USUAL_UNITS and not capacity.unit:
        yield f"{heading} is in {own.unit.name}, but {limit} has no unit; give the capacity one, or {mapping}"
    for other in fitting[1:]:
        other.leave_out()
    source.column, source.read_in = column, capacity.unit or own.unit
