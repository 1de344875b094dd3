"""Settles which column is read where several stand for the same."""

from collections import defaultdict
from collections.abc import Iterator

from dayrunner.scenarios.kinds import LIMIT_PAIRS, kind_of, place_prefix, window_of
from dayrunner.scenarios.sources import Basis, SourceColumn
from dayrunner.scenarios.vocabulary import parse_heading
from dayrunner.tables.cells import shown

JOINED = ("address", "name", "phone", "notes", "skills", "line_item")
"""Columns with these endings are joined, as a street is with its town."""
_PLACE_FORMS = (("lat", "lon"), ("lat_lon", "lon_lat"), ("x", "y"))
_COMMON_WORDS = {"from", "to", "start", "end", "open", "close", "by"}
_STREETS = {"street", "strasse", "calle", "rue", "straat"}
_WHOLE_ADDRESSES = {
    "address",
    "addr",
    "direccion",
    "adresse",
    "anschrift",
    "indirizzo",
    "endereco",
    "adres",
} | _STREETS

Rivals = tuple[SourceColumn, SourceColumn]


def settle(sources: list[SourceColumn]) -> list[Rivals]:
    """Leaves out the columns that others outrank. Returns those that only the user can choose between."""
    sure = [each for each in sources if each.column and each.basis < Basis.DOUBT]
    _take_house_numbers(sure)
    _leave_out_unsupported(sources)
    _pair_dates_with_times(sure)
    _keep_one_form_of_each_place(sure)
    by_column = defaultdict[str, list[SourceColumn]](list)
    for source in sure:
        if source.column and not (kind_of(source.column) == "load" and source.basis == Basis.MEANING):
            by_column[source.column].append(source)
    return [rivals for column, group in by_column.items() if group[1:] for rivals in _choose(column, group)]


def _take_house_numbers(sources: list[SourceColumn]) -> None:
    """`No.` beside a street is a house number, unless it counts the rows."""
    streets = {each.position: each for each in sources if _STREETS & set(parse_heading(each.heading).words)}
    for source in (each for each in sources if parse_heading(each.heading).concepts == ("number",)):
        street = streets.get(source.position - 1) or streets.get(source.position + 1)
        numbers = list(map(str, source.sample))
        if street and not (numbers[1:] and numbers == [str(n) for n in range(1, len(numbers) + 1)]):
            source.column = street.column


def _leave_out_unsupported(sources: list[SourceColumn]) -> None:
    """Some guesses hold only if the rest of the table bears them out."""
    columns = {each.column for each in sources}
    placed = {place_prefix(column or "") for column in columns}
    has_own_places = any(each.basis < Basis.MEANING and place_prefix(each.column or "") for each in sources)
    for source in (each for each in sources if each.column and each.basis >= Basis.MEANING):
        column, words = source.column or "", set(parse_heading(source.heading).words)
        is_lone_limit = not columns >= set(LIMIT_PAIRS.get(window_of(column) or "", ()))
        if is_lone_limit and "number" in source.looks and words <= _COMMON_WORDS:
            source.leave_out()
        elif has_own_places and column in ("stop_kind", "related_order"):
            source.leave_out("the columns of places say which stops a row has")
        elif (
            has_own_places
            and column.endswith("_address")
            and source.names_a_stop
            and column.removesuffix("address") not in placed
        ):
            source.leave_out("no coordinates go with it")


def _pair_dates_with_times(sources: list[SourceColumn]) -> None:
    """Beside `Due time` or `Time slot`, the column `Due date` is only the date of those times."""
    timed = [each for each in sources if kind_of(each.column or "") in ("time", "window")]
    for source in timed:
        same = (source.column, window_of(source.column or ""))
        others = [each for each in timed if each is not source and each.column in same]
        is_a_day = kind_of(source.column or "") == "time" and source.looks & {"date", "day"}
        if is_a_day and any(each.looks & {"clock", "window"} for each in others):
            source.column = f"{source.column}_date"


def _keep_one_form_of_each_place(sources: list[SourceColumn]) -> None:
    def standing(source: SourceColumn) -> tuple[bool, int]:
        axis = (source.column or "").removeprefix(place_prefix(source.column or "") or "")
        return source.basis == Basis.MEANING, next(n for n, form in enumerate(_PLACE_FORMS) if axis in form)

    places = [(prefix, each) for each in sources if (prefix := place_prefix(each.column or "")) is not None]
    forms = {source: standing(source) for _, source in places}
    for prefix, source in places:
        best = min((each for other, each in places if other == prefix), key=forms.__getitem__)
        if source.basis == Basis.MEANING and forms[source][1] != forms[best][1]:
            source.leave_out(f"the place is read from {shown(best.heading)}")


def _choose(column: str, group: list[SourceColumn]) -> Iterator[Rivals]:
    if column.endswith(JOINED) and (column != "skills" or group[1].basis == Basis.MEANING):
        named = [each for each in group if each.basis < Basis.MEANING or _names_text(each)]
        if any(each.names_a_stop and _is_whole_address(each) for each in group):
            named = [each for each in named if each.names_a_stop or not _is_whole_address(each)]
        for source in group if named else ():
            if source not in named:
                source.leave_out()
        return
    filled = [each for each in group if each.sample or each.basis == Basis.MAPPED] or group
    first = min(filled, key=lambda each: (each.basis, each.rule_number if column == "id" else 0))
    only_labels = kind_of(column) == "text" or (column == "id" and first.basis == Basis.MEANING)
    for source in group:
        if source is first:
            continue
        if (
            source.basis == first.basis
            and source.sample
            and not only_labels
            and source.cells() != first.cells()
        ):
            yield first, source
        source.leave_out(f"{column} is read from {shown(first.heading)}")


def _is_whole_address(source: SourceColumn) -> bool:
    heading = parse_heading(source.heading)
    return bool(_WHOLE_ADDRESSES & set(heading.words)) and heading.ordinal == 1


def _names_text(source: SourceColumn) -> bool:
    """False for a heading such as `Location`, which is taken for an address only if nothing else is one."""
    return not set(parse_heading(source.heading).concepts) <= {"place", "start", "end", "pickup", "delivery"}
