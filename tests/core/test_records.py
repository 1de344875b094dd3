import dataclasses

import pytest

from dayrunner_core.model import Shift
from dayrunner_core.records import replace
from dayrunner_core.state import Courier


def test_a_copy_equals_that_of_the_standard_library_and_is_as_frozen():
    courier = Courier(key="van", shift=Shift(vehicle_id="van", start=(0, 0)), place=(0, 0), free_at=5)
    changes = {"load": {"": 2.0}, "collected": {"hub": {"": 1.0}}, "legs_done": 3}
    copy = replace(courier, **changes)
    assert copy == dataclasses.replace(courier, **changes) != courier
    with pytest.raises(TypeError):
        copy.collected["hub"][""] = 0
