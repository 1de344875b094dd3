"""Changes a day's settings, and states those that a benchmark runs with."""

from dataclasses import replace

from dayrunner_core.inputs.scenario import Scenario

SECTIONS = ("rules", "costs", "simulation")


def with_changed(day: Scenario, section: str, **values: float) -> Scenario:
    changed = getattr(day.settings, section).model_copy(update=values)
    return replace(day, settings=day.settings.model_copy(update={section: changed}))


def stated_settings(day: Scenario, arguments: tuple[str, ...]) -> str:
    """A sentence with all that differs from the defaults, apart from the travel model."""
    stated = day.settings.model_dump(exclude_defaults=True)
    found = [f"{part}.{name}={value}" for part in SECTIONS for name, value in stated.get(part, {}).items()]
    if arguments:
        found.append(" ".join(arguments))
    return f"Settings: {', '.join(found) or 'the defaults'}."
