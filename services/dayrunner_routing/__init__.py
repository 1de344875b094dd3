"""Routing: who serves which request, in what order, on which day."""

import dayrunner_core  # noqa: F401 - installs the old import paths before our modules load
from dayrunner_routing.draft import Draft
from dayrunner_routing.service import DEFAULT_STRATEGY, Routing
from dayrunner_routing.strategy import Plan, Strategy
from dayrunner_routing.view import View

__all__ = ["DEFAULT_STRATEGY", "Draft", "Plan", "Routing", "Strategy", "View"]
