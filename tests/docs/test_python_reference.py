"""docs/python.md keeps up with the API, and its example runs."""

import inspect
import re

import pytest

import dayrunner
from dayrunner import scenarios
from dayrunner.progress import silent
from dayrunner_core.model import Request, Shift, Visit
from dayrunner_core.old_paths import OLD_PATHS
from dayrunner_core.rules.timetable import Timetable
from dayrunner_routing import Draft, Plan, View
from dayrunner_routing.draft import Placement
from dayrunner_routing.search import Effort, search
from dayrunner_scheduling import Round
from tests.support.paths import DOCS

PAGE = (DOCS / "python.md").read_text()
HEADINGS = {
    View: "View",
    Plan: "Plan",
    Draft: "Draft",
    Placement: "Draft",
    Effort: "Search",
    Round: "Round",
    Timetable: "Timetable",
    Request: "The model",
    Shift: "The model",
    Visit: "The model",
    dayrunner.RunResult: "RunResult",
    dayrunner.PlanResult: "PlanResult",
    dayrunner.StopRow: "RunResult",
    dayrunner.Outcome: "RunResult",
    dayrunner.Comparison: "Comparison",
    dayrunner.Tuning: "Tuning",
    dayrunner.Verification: "Verification",
    dayrunner.RuleFault: "Verification",
    dayrunner.Scenario: "Scenarios",
}
FUNCTIONS = [each for name in dayrunner.__all__ if inspect.isfunction(each := getattr(dayrunner, name))]


def section(heading):
    return re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^#|\Z)", PAGE)[1]


def names_in(text):
    """The name that each code span begins with, such as `near` in `Draft.near(view)`."""
    return {re.match(r"(?:Draft\.)?(\w*)", span)[1] for span in re.findall(r"`([^`\n]+)`", text)}


def public_members(kind):
    set_on_self = re.findall(r"self\.(\w+)", inspect.getsource(kind))
    names = {*vars(kind), *inspect.get_annotations(kind), *set_on_self}
    old = {path.rpartition(".")[2] for path in OLD_PATHS if f":{kind.__name__}." in path}
    return {name for name in names - old if not name.startswith("_")}


def call_as_written(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{function.__name__}{inspect.Signature(parameters)}".replace(repr(silent), "silent")


def test_the_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(example, {})
    served, km, value_of_information = map(float, capsys.readouterr().out.split())
    assert served == 30
    assert min(km, value_of_information) > 0


def test_every_exported_name_is_documented():
    assert {*dayrunner.__all__, *scenarios.__all__} - names_in(PAGE) == set()


@pytest.mark.parametrize("kind", HEADINGS, ids=lambda kind: kind.__name__)
def test_every_public_member_is_documented_in_its_section(kind):
    assert public_members(kind) - names_in(section(HEADINGS[kind])) == set()


@pytest.mark.parametrize("function", [*FUNCTIONS, search, Draft, Draft.near], ids=lambda each: each.__name__)
def test_arguments_and_defaults_are_those_of_the_source(function):
    assert call_as_written(function) in PAGE
