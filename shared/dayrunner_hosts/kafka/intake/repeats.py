"""Tells input that the journal already has from input that is new.

Release 0.1 left the topic's id out of its sources. The first later intake to hold an operation notes in its
journal which topic those offsets belong to, with an entry that has no events.
"""

from collections.abc import Iterator, Mapping

from dayrunner_core.errors import JournalError
from dayrunner_core.journal.events import Entry
from dayrunner_core.state import State
from dayrunner_hosts.kafka.bus import Topic, TopicInfo
from dayrunner_hosts.kafka.inputs import parse_source, source_of
from dayrunner_hosts.kafka.intake.forwarding import Input
from dayrunner_hosts.kafka.topics import INPUT_TOPICS

Sequences = Mapping[str, int]


def is_repeat(state: State, given: Input) -> bool:
    record, topic_id = given
    if state.has_folded(source_of(record.topic, record.partition, topic_id), record.offset):
        return True
    was_read_by_0_1 = _note_source(record.topic, topic_id) in state.sequences
    return was_read_by_0_1 and state.has_folded(source_of(record.topic, record.partition), record.offset)


def id_notes(
    operation: str,
    sequences: Sequences,
    topics: Mapping[Topic, TopicInfo],
    ranges: Mapping[Topic, list[range]],
) -> Iterator[Entry]:
    """The entries that an operation of release 0.1 still needs."""
    for topic in INPUT_TOPICS:
        is_noted = any(source.startswith(_note_source(topic, "")) for source in sequences)
        if topics[topic].id and not is_noted and (offsets := _offsets(sequences, topic, "")):
            topic_id = topics[topic].id if _beyond_the_end(offsets, ranges[topic]) is None else "deleted"
            yield Entry(operation=operation, source=_note_source(topic, topic_id), sequence=0, events=())


def require_not_truncated(
    sequences: Sequences, topics: Mapping[Topic, TopicInfo], ranges: Mapping[Topic, list[range]]
) -> None:
    for topic in INPUT_TOPICS:
        partition = _beyond_the_end(_offsets(sequences, topic, topics[topic].id), ranges[topic])
        if partition is not None:
            raise truncated(topic, partition)


def truncated(topic: Topic, partition: int) -> JournalError:
    return JournalError(
        f"partition {partition} of topic {topic} now ends before records that intake has read, so new input "
        "would be taken for repeats. See 'Recovery' in docs/kafka.md"
    )


def _note_source(topic: Topic, topic_id: str) -> str:
    return f"format-1/{topic}@{topic_id}"


def _offsets(sequences: Sequences, topic: Topic, topic_id: str) -> dict[int, int]:
    """The last offset that the operation has from each partition."""
    sources = ((parse_source(source), offset) for source, offset in sequences.items())
    return {
        own.partition: offset
        for own, offset in sources
        if own and (own.topic, own.topic_id) == (topic, topic_id)
    }


def _beyond_the_end(offsets: Mapping[int, int], ranges: list[range]) -> int | None:
    return next((n for n, offset in offsets.items() if n >= len(ranges) or offset >= ranges[n].stop), None)
