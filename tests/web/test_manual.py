import re

from tests.support.serving import ok
from tests.web.examples import MANUAL, run_examples


def test_the_manuals_examples_work_under_serve(operator):
    run_examples(operator)


def test_the_manual_lists_every_route(operator):
    listed = set(re.findall(r"`((?:GET|PUT|POST|PATCH|DELETE)[^`]*)`", MANUAL.read_text()))
    assert listed == {
        f"{method.upper()} {path.removeprefix('/v1/operations/{operation}')}".strip()
        for path, methods in ok(operator.get("/openapi.json"))["paths"].items()
        for method in methods
    }
