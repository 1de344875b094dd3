"""Tells input that the journal already has from input that is new.

Release 0.1 left the topic's id out of its sources. The first later intake to hold an operation notes in its
journal which topic those offsets belong to, with an entry that has no events.
"""

from collections.abc import Iterator, Mapping

from dayrunner_core.errors import JournalError
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Topic, TopicInfo
from dayrunner_hosts.kafka.inputs import source_of
from dayrunner_hosts.kafka.intake.forwarding import Input
from dayrunner_hosts.kafka.topics import INPUT_TOPICS


def is_repeat(state: State, given: Input) -> bool:
    record, topic_id = given
    if state.has_folded(source_of(record.topic, record.partition, topic_id), record.offset):
        return True
    is_inherited = _heir(record.topic) + topic_id in state.sequences
    return is_inherited and state.has_folded(source_of(record.topic, record.partition), record.offset)


def inheritances(
    state: State, topics: Mapping[Topic, TopicInfo], ranges: Mapping[Topic, list[range]]
) -> Iterator[Entry]:
    """The entries that an operation of release 0.1 still needs."""
    for topic in INPUT_TOPICS:
        is_noted = any(source.startswith(_heir(topic)) for source in state.sequences)
        if topics[topic].id and not is_noted and (offsets := _offsets(state, topic, "")):
            heir = topics[topic].id if _beyond_the_end(offsets, ranges[topic]) is None else "gone"
            yield Entry(operation=state.operation, source=_heir(topic) + heir, sequence=0, events=())


def require_not_truncated(
    state: State, topics: Mapping[Topic, TopicInfo], ranges: Mapping[Topic, list[range]]
) -> None:
    for topic in INPUT_TOPICS:
        if (
            partition := _beyond_the_end(_offsets(state, topic, topics[topic].id), ranges[topic])
        ) is not None:
            raise truncated(topic, partition)


def truncated(topic: Topic, partition: int) -> JournalError:
    return JournalError(
        f"partition {partition} of topic {topic} now ends before records that intake has read, so new input "
        "would be taken for repeats. See 'Recovery' in docs/kafka.md"
    )


def _heir(topic: Topic) -> str:
    return f"inherited/{topic}@"


def _offsets(state: State, topic: Topic, topic_id: str) -> dict[int, int]:
    """The last offset that the operation has from each partition."""
    found = {}
    for source, offset in state.sequences.items():
        place, _, own_id = source.partition("@")
        name, _, partition = place.partition("/")
        if (name, own_id) == (topic, topic_id) and partition.isdecimal():
            found[int(partition)] = offset
    return found


def _beyond_the_end(offsets: Mapping[int, int], ranges: list[range]) -> int | None:
    return next((n for n, offset in offsets.items() if n >= len(ranges) or offset >= ranges[n].stop), None)
