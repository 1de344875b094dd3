"""What a strategy would be shown at a desk's present moment."""

from dayrunner_routing import Draft, Routing


def view_of(live):
    return Routing.named("insertion").view(live.state)


class ViewRecorder:
    """A strategy that keeps each view, and answers by insertion into `draft_of(view)`."""

    def __init__(self, draft_of=lambda view: Draft.near(view, ())):
        self.views, self._draft_of = [], draft_of

    def plan(self, view):
        self.views.append(view)
        return self._draft_of(view).insert_waiting().plan()
