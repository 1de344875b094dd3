"""Builds the routing and scheduling services from a user's strategy, waiting rule and settings."""

from collections.abc import Mapping
from typing import Any

from dayrunner_core.errors import InputError, suggest
from dayrunner_core.journal.events import Role
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_routing import DEFAULT_STRATEGY, Routing, Strategy
from dayrunner_scheduling import DEFAULT_WAITING, Scheduling, WaitingRule

StrategyChoice = str | Strategy
WaitingChoice = str | WaitingRule
Options = Mapping[str, object]

_WAITING_PREFIX = "waiting."


def deciders(
    strategy: StrategyChoice | None, waiting: WaitingChoice | None, options: Options
) -> tuple[Routing, Scheduling]:
    """Each choice is a name, an instance, or None for the default."""
    strategy = DEFAULT_STRATEGY if strategy is None else strategy
    waiting = DEFAULT_WAITING if waiting is None else waiting
    for_strategy, for_waiting = split_options(options, strategy, waiting)
    routing = Routing(*_deploy("routing", strategy, for_strategy))
    scheduling = Scheduling(*_deploy("scheduling", waiting, for_waiting))
    _require_method(routing.strategy, "plan", "strategy")
    _require_method(scheduling.rule, "departures", "waiting rule")
    return routing, scheduling


def split_options(
    options: Options, strategy: StrategyChoice | None, waiting: WaitingChoice | None
) -> tuple[dict[str, object], dict[str, object]]:
    """The strategy's settings and the waiting rule's. A plain key that both have is the strategy's."""
    if not options:
        return {}, {}
    keys = setting_keys(strategy, waiting)
    split: dict[Role, dict[str, object]] = {"routing": {}, "scheduling": {}}
    for key, value in options.items():
        if key not in keys:
            raise unknown_setting(key, keys)
        split[keys[key]][key.removeprefix(_WAITING_PREFIX)] = value
    return split["routing"], split["scheduling"]


def setting_keys(strategy: StrategyChoice | None, waiting: WaitingChoice | None) -> dict[str, Role]:
    """Maps each valid key to the role that takes it. An instance is already configured, so it has none."""
    keys: dict[str, Role] = {}
    waiting = DEFAULT_WAITING if waiting is None else waiting
    if isinstance(waiting, str):
        for name in plugins.setting_names(plugins.find("scheduling", waiting)):
            keys[name] = keys[_WAITING_PREFIX + name] = "scheduling"
    strategy = DEFAULT_STRATEGY if strategy is None else strategy
    if isinstance(strategy, str):
        keys |= dict.fromkeys(plugins.setting_names(plugins.find("routing", strategy)), "routing")
    return keys


def unknown_setting(key: str, keys: Mapping[str, Role]) -> InputError:
    plain = sorted(known for known in keys if not known.startswith(_WAITING_PREFIX))
    return InputError(
        f"neither the strategy nor the waiting rule has a setting {key!r} "
        f"(known: {', '.join(plain) or 'none'}){suggest(key, keys)}"
    )


def _require_method(plugin: object, name: str, noun: str) -> None:
    """Otherwise the whole day would be dispatched by the fallback."""
    if not callable(getattr(plugin, name, None)):
        raise InputError(f"{type(plugin).__name__} is not a {noun}: it has no method {name}")


def _deploy(role: Role, choice: object, options: Options) -> tuple[Any, Deployment]:
    if isinstance(choice, str):
        return plugins.deploy(role, choice, options, deployment_id="", started_at_ms=0)
    if isinstance(choice, type):
        raise InputError(f"{choice.__name__} is a class; give a name, or an instance: {choice.__name__}()")
    kind = type(choice)
    name = plugins.names_by_path().get(f"{kind.__module__}:{kind.__qualname__}", kind.__name__)
    return choice, Deployment(role=role, method=name, options=plugins.options_of(choice))
