"""The least access rights that each service and command needs."""

from typing import NamedTuple

from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.topics import INPUT_TOPICS


class Rights(NamedTuple):
    """Beside these, all need Describe and DescribeConfigs on every topic, to check them when they start."""

    reads: tuple[Topic, ...]
    writes: tuple[Topic, ...] = ()
    joins: str = ""  # The beginning of the names of its consumer groups.
    sees_groups: bool = False
    trims: tuple[Topic, ...] = ()


_STATE: tuple[Topic, ...] = ("journal", "snapshots")

RIGHTS = {
    "intake": Rights(
        (*_STATE, *INPUT_TOPICS, "forwarded", "private"),
        ("journal", "forwarded", "private", "dead-letters"),
        "intake",
    ),
    "forecasting": Rights(_STATE, _STATE, "forecasting"),
    "routing": Rights(_STATE, ("journal",), "routing."),
    "scheduling": Rights(_STATE, ("journal", "assignments"), "scheduling."),
    "simulation": Rights(_STATE, ("telemetry",), "simulation"),
    "monitor": Rights((*_STATE, "private"), (*INPUT_TOPICS, "private"), "webhooks"),
    "shadow": Rights(_STATE, joins="shadow."),
    "replay": Rights(_STATE, ("control",), sees_groups=True),
    "export": Rights(_STATE),
    "archive": Rights(("journal",), ("journal",), trims=("journal",)),
}
