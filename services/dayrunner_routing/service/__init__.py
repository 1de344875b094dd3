"""The routing service: it calls the strategy, checks its plans and publishes them."""

from dayrunner_routing.service.routing import DEFAULT_STRATEGY, Routing

__all__ = ["DEFAULT_STRATEGY", "Routing"]
