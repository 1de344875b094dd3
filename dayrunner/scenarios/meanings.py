"""What a column means when its heading is none of ours, judged by the heading's concepts and by the cells."""

from collections.abc import Sequence, Set
from typing import Literal, NamedTuple

from dayrunner.scenarios.kinds import kind_of, window_of
from dayrunner.scenarios.vocabulary import ParsedHeading
from dayrunner_core.inputs.rows import WINDOW_FIELDS
from dayrunner_core.model import StopKind

Decider = Literal["heading", "cells", "user"]


class NamingRule(NamedTuple):
    needs: str
    allows: str
    """With any further concept or an unknown word, the heading is in doubt."""
    column: str
    looks: str
    """What such a column's cells look like."""
    decided_by: Decider = "heading"
    """With `cells`, they must look so too. With `user`, even that leaves doubt."""


class Meaning(NamedTuple):
    column: str
    is_sure: bool
    rule_number: int
    """An earlier rule outranks a later one."""


_TIME = "timestamp clock date window"
_OF_TIME = "time date window service arrival customer place promise"
_OF_PLACE = "place address start end customer"
_OF_LOAD = "load item count number unit return"
_OF_TEXT = "start end customer place"


def _place_rules(prefix: str, allows: str) -> list[NamingRule]:
    return [
        NamingRule("lat lon", allows, f"{prefix}{{axes}}", "place"),
        NamingRule("lat", allows, f"{prefix}lat", "degrees"),
        NamingRule("lon", allows, f"{prefix}lon", "degrees"),
        NamingRule("", allows, f"{prefix}lat_lon", "place pair", "cells"),
    ]


def _limit_rules(window: str, opens: str, closes: str, needs: str = "", allows: str = "") -> list[NamingRule]:
    allows = f"{_OF_TIME} {allows}"
    return [
        NamingRule(f"{needs} start end", allows, window, "window", "cells"),
        *(
            NamingRule(f"{needs} {end} {word}", allows, column, _TIME, "heading" if word else "cells")
            for end, column in (("start", opens), ("end", closes))
            for word in ("window", "time", "date", "")
        ),
        NamingRule(f"{needs} window time", allows, window, "window"),
        NamingRule(f"{needs} window", allows, window, "window clock date words", "cells"),
        NamingRule(needs, allows, window, "window", "cells"),
    ]


def _load_rules(measure: str, allows: str, decided_by: Decider) -> list[NamingRule]:
    return [
        NamingRule("weight", allows, f"{measure}_weight", "number", decided_by),
        NamingRule("volume", allows, f"{measure}_volume", "number", decided_by),
        NamingRule("count", allows, f"{measure}_{{counted}}", "number", "cells"),
        NamingRule("load", allows, measure, "number", "cells"),
        NamingRule("", allows, f"{measure}_weight", "weight", "cells"),
    ]


REQUEST_RULES = (
    *_place_rules("{side}_", _OF_PLACE),
    NamingRule("x", _OF_PLACE, "{side}_x", "number", "cells"),
    NamingRule("y", _OF_PLACE, "{side}_y", "number", "cells"),
    NamingRule("created", "time date", "created_at", "timestamp clock date", "cells"),
    NamingRule("order date", "time", "created_at", "timestamp date", "cells"),
    NamingRule("order time", "", "created_at", "timestamp clock", "cells"),
    NamingRule("duration", "time service minutes", "{stop}_minutes", "duration", "cells"),
    NamingRule("service time", "minutes", "{stop}_minutes", "duration", "cells"),
    NamingRule("minutes", "service", "{stop}_minutes", "duration", "cells"),
    *_limit_rules("{stop}_window", "{opens}", "{closes}"),
    NamingRule("date", _OF_TIME, "{day}", "date day", "cells"),
    NamingRule("date", _OF_TIME, "{closes}", "timestamp", "user"),
    NamingRule("time", _OF_TIME, "{closes}", "timestamp clock", "user"),
    NamingRule("date", _OF_TIME, "{day}", "words code", "user"),
    NamingRule("promise", _OF_TIME, "{closes}", "timestamp date", "user"),
    NamingRule("", _OF_TIME, "{closes}", "clock", "user"),
    NamingRule("unit", "weight", "weight_unit", "unit", "cells"),
    *_load_rules("load", _OF_LOAD, "heading"),
    NamingRule("priority", "", "priority", "", "heading"),
    NamingRule("skills", "vehicle", "skills", ""),
    NamingRule("vehicle features", "", "skills", ""),
    NamingRule("order id", "", "id", ""),
    NamingRule("order number", "", "id", ""),
    NamingRule("order code", "", "id", ""),
    NamingRule("reference", "id number code customer", "reference", ""),
    NamingRule("name", "", "reference", "code", "cells"),
    NamingRule("order", "", "id", "code", "cells"),
    NamingRule("number", "", "id", "code", "cells"),
    NamingRule("address", f"{_OF_TEXT} name number code", "{side}_address", ""),
    NamingRule("phone", f"{_OF_TEXT} name number", "{side}_phone", ""),
    NamingRule("notes", f"{_OF_TEXT} vehicle", "notes", ""),
    NamingRule("access", "code number notes", "notes", ""),
    NamingRule("name", _OF_TEXT, "{side}_name", ""),
    NamingRule("", "start end place", "{side}_address", "address", "cells"),
    NamingRule("customer", "", "{side}_name", "words", "cells"),
    NamingRule("type", "service", "stop_kind", ""),
    NamingRule("pickup delivery", "", "stop_kind", "words", "cells"),
    NamingRule("pickup", "", "stop_kind", "flag", "cells"),
    NamingRule("item", "name id code number notes", "line_item", ""),
    NamingRule("related", "id number", "related_order", "code words", "user"),
)
VEHICLE_RULES = (
    *_place_rules("{leg}_", f"{_OF_PLACE} depot vehicle"),
    *_limit_rules("break_window", "break_after", "break_by", needs="break"),
    NamingRule("break", "duration time minutes", "break_minutes", "duration", "cells"),
    NamingRule("most window", "shift", "max_minutes", "duration", "cells"),
    NamingRule("most distance", "", "max_km", "number", "cells"),
    NamingRule("most order", "", "max_stops", "number", "cells"),
    NamingRule("speed", "vehicle", "speed_kmh", "number", "cells"),
    *_limit_rules("shift_window", "shift_start", "shift_end", allows="shift vehicle"),
    NamingRule("date", "shift", "date", "date day", "cells"),
    *_load_rules("capacity", f"{_OF_LOAD} most vehicle", "cells"),
    NamingRule("vehicle", "id name number", "id", ""),
    NamingRule("name", "", "id", ""),
)
DEPOT_RULES = (
    *_place_rules("", f"{_OF_PLACE} depot"),
    *_limit_rules("opening_window", "opens_at", "closes_at", allows="depot"),
    NamingRule("name", "depot", "id", ""),
)
_ASKED_ABOUT = ("degrees", "place", "time", "window", "date", "load")
"""The kinds of column that limit a plan, so that ignoring one would give a wrong result."""


def names_a_column(heading: ParsedHeading, rules: Sequence[NamingRule]) -> bool:
    return any(
        rule.needs.strip() and _has_needs(heading, rule) and _is_plain(heading, rule) for rule in rules
    )


def meaning_of(heading: ParsedHeading, looks: Set[str], rules: Sequence[NamingRule]) -> Meaning | None:
    """The first sure meaning; failing that, the first that is worth asking about."""
    if "harmless" in heading.concepts:
        return None
    doubtful = None
    for number, rule in enumerate(rules):
        if not _has_needs(heading, rule):
            continue
        column, fits = _column(heading, rule, looks), not looks.isdisjoint(rule.looks.split())
        is_plain = _is_plain(heading, rule)
        if kind_of(column) == "window" and "number" in looks and rule.decided_by == "cells":
            continue  # Such as a slot's number.
        if is_plain and (rule.decided_by == "heading" or (fits and rule.decided_by == "cells")):
            return Meaning(column, True, number)
        if doubtful is None and fits and _is_worth_asking(heading, rule, column, looks):
            doubtful = Meaning(column, False, number)
    return doubtful


def _has_needs(heading: ParsedHeading, rule: NamingRule) -> bool:
    is_about_the_order = rule.column in ("id", "created_at")
    return set(rule.needs.split()) <= set(heading.concepts) and not (
        heading.stops and is_about_the_order and "order" in rule.needs
    )


def _is_plain(heading: ParsedHeading, rule: NamingRule) -> bool:
    allowed = {*rule.needs.split(), *rule.allows.split(), "pickup", "delivery", "order"}
    return bool(heading.concepts) and not heading.has_unknown_word and set(heading.concepts) <= allowed


def _is_worth_asking(heading: ParsedHeading, rule: NamingRule, column: str, looks: Set[str]) -> bool:
    kind, concepts = kind_of(column), set(heading.concepts)
    if kind not in _ASKED_ABOUT or column == "created_at":
        return rule.decided_by == "user"
    if kind == "load":
        return True
    if "record" in concepts and kind != "window":
        return False
    if kind in ("degrees", "place"):
        is_the_depot = "depot" in concepts and column.startswith(("pickup", "delivery"))
        return bool(looks & {"degrees", "place"}) and not is_the_depot
    if (
        "number" in looks
        or "words" in looks
        or (kind == "date" and "date" not in looks and "day" not in looks)
    ):
        # Any small number can be read as an hour, so only the heading can raise a doubt.
        return bool(rule.needs) and rule.decided_by == "user" and _is_plain(heading, rule)
    if "range" in looks and not concepts & {"window", "time"}:
        return False
    # A date or a timestamp under an unknown heading is more often a record of the past than a limit.
    return bool(
        looks & {"clock", "window"} or concepts & {"start", "end", "window", "pickup", "delivery"}
    ) or (_is_plain(heading, rule))


def _column(heading: ParsedHeading, rule: NamingRule, looks: Set[str]) -> str:
    concepts = heading.concepts
    stop: StopKind = "pickup" if "pickup" in concepts else "delivery"
    axes = [concept for concept in concepts if concept in ("lat", "lon")]
    column = rule.column.format(
        stop=stop,
        side="pickup" if "start" in concepts else stop,
        leg="end" if "end" in concepts else "start",
        opens=WINDOW_FIELDS[stop][0],
        closes=WINDOW_FIELDS[stop][1],
        day=f"{stop}_date" if stop in concepts else "date",
        axes="lon_lat" if axes[:1] == ["lon"] else "lat_lon",
        counted=heading.word_for("count") if "count" in concepts else "",
    )
    if "window" in looks and "clock" not in looks and "timestamp" not in looks:
        column = window_of(column) or column
    is_further_window = heading.ordinal in (2, 3) and column in (f"{stop}_window", *WINDOW_FIELDS[stop])
    return f"{column}_{heading.ordinal}" if is_further_window else column
