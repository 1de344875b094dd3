import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from tests.support.serving import Operation, ok, order

CHECKS = [not_a_server_error, status_code_conformance, response_schema_conformance]
EXAMPLES = int(os.environ.get("DAYRUNNER_TEST_FUZZ_EXAMPLES", 6))


@pytest.mark.parametrize("mode", schemathesis.GenerationMode, ids=lambda mode: mode.value)
def test_no_call_makes_the_server_fail_or_depart_from_its_document(http, mode):
    schema = schemathesis.openapi.from_dict(ok(http.get("/openapi.json")))
    routes = [found.ok() for found in schema.get_all_operations()]
    # Streams never end, and the list of operations takes nothing that could be varied.
    routes = [route for route in routes if not route.path.endswith(("/events", "/operations"))]
    assert len(routes) > 10
    for route in routes:
        city = Operation(http).open(a=0)
        ok(city.submit(order("a")))

        @given(route.as_strategy(generation_mode=mode))
        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        def call(name, case):
            if "osrm" in ascii(case.body):
                return  # Such an operation would call whatever road server was made up for it.
            # Once as drawn, and once aimed at things that exist, which drawn ids would never hit.
            for path_parameters in (
                case.path_parameters,
                {"operation": name, "id": "a", "name": "a", "date": "2020-01-01"},
            ):
                case.path_parameters = path_parameters
                case.call_and_validate(base_url=str(http.base_url), checks=CHECKS, timeout=120)

        call(city.name)
        ok(city.call("POST", "close"))
    assert 'dayrunner_service_errors_total{service="serve"} 0.0' in http.get("/metrics").text
