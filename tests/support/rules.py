"""`dayrunner.verify`, for a run in memory."""

import dayrunner


def faults(scenario, result):
    return [str(fault) for fault in dayrunner.verify(scenario, result).faults]


def assert_sound(scenario, result):
    """No rule is broken, and no strategy or waiting rule had to be stood in for."""
    found = faults(scenario, result)
    assert not found, "\n".join(found)
    assert result.fallbacks == ()
    assert result.void_plans == ()
