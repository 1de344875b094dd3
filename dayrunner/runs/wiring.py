"""From a user's choice of strategy, waiting rule and settings to the services that run them."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points

from dayrunner_core.errors import InputError, suggest
from dayrunner_core.journal.events import Role
from dayrunner_core.runtime import plugins
from dayrunner_core.runtime.claims import Deployment
from dayrunner_routing import DEFAULT_STRATEGY, Routing, Strategy
from dayrunner_scheduling import DEFAULT_WAITING, Scheduling, WaitingRule

StrategyChoice = str | Strategy
WaitingChoice = str | WaitingRule
Options = Mapping[str, object]

_WAITING = "waiting."


def deciders(
    strategy: StrategyChoice | None, waiting: WaitingChoice | None, options: Options
) -> tuple[Routing, Scheduling]:
    """None stands for the default."""
    strategy = DEFAULT_STRATEGY if strategy is None else strategy
    waiting = DEFAULT_WAITING if waiting is None else waiting
    for_strategy, for_waiting = split_options(options, strategy, waiting)
    routing = (
        Routing.named(strategy, for_strategy)
        if isinstance(strategy, str)
        else Routing(strategy, _deployment("routing", strategy))
    )
    scheduling = (
        Scheduling.named(waiting, for_waiting)
        if isinstance(waiting, str)
        else Scheduling(waiting, _deployment("scheduling", waiting))
    )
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
        split[keys[key]][key.removeprefix(_WAITING)] = value
    return split["routing"], split["scheduling"]


def setting_keys(strategy: StrategyChoice | None, waiting: WaitingChoice | None) -> dict[str, Role]:
    """Every key that may be set, and whose it is. An instance already has its settings, so it takes none."""
    keys: dict[str, Role] = {}
    waiting = DEFAULT_WAITING if waiting is None else waiting
    if isinstance(waiting, str):
        for name in plugins.setting_names(plugins.find("scheduling", waiting)):
            keys[name] = keys[_WAITING + name] = "scheduling"
    strategy = DEFAULT_STRATEGY if strategy is None else strategy
    if isinstance(strategy, str):
        keys |= dict.fromkeys(plugins.setting_names(plugins.find("routing", strategy)), "routing")
    return keys


def unknown_setting(key: str, keys: Mapping[str, Role]) -> InputError:
    plain = sorted(known for known in keys if not known.startswith(_WAITING))
    return InputError(
        f"neither the strategy nor the waiting rule has a setting {key!r} "
        f"(known: {', '.join(plain) or 'none'}){suggest(key, keys)}"
    )


def _require_method(plugin: object, name: str, noun: str) -> None:
    """Otherwise the whole day would be dispatched by the fallback."""
    if not callable(getattr(plugin, name, None)):
        raise InputError(f"{type(plugin).__name__} is not a {noun}: it has no method {name}")


def _deployment(role: Role, method: object) -> Deployment:
    kind = type(method)
    if isinstance(method, type):
        raise InputError(f"{method.__name__} is a class; give a name, or an instance: {method.__name__}()")
    name = _registered_names().get(f"{kind.__module__}:{kind.__qualname__}", kind.__name__)
    return Deployment(role=role, method=name, options=plugins.options_of(method))


@cache
def _registered_names() -> dict[str, str]:
    return {
        point.value: point.name
        for group in ("dayrunner.strategies", "dayrunner.waiting")
        for point in entry_points(group=group)
    }
