"""What a strategy would be shown at a desk's present moment."""

from dayrunner_routing import Routing


def view_of(live):
    return Routing.named("insertion").view(live.state)
