"""Writes a JSON Schema for each topic, and the AsyncAPI document, from the models.

python -m schemas.generate
"""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from dayrunner_core import limits
from dayrunner_core.inputs import commands
from dayrunner_core.itinerary import VehicleItinerary
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.journal.events import Entry
from dayrunner_hosts.kafka.bus import Topic
from dayrunner_hosts.kafka.inputs import RECEIPT
from dayrunner_hosts.kafka.intake.dead_letters import DeadLetter
from dayrunner_hosts.kafka.intake.forwarding import InputOrigin
from dayrunner_hosts.kafka.partition_state import CHECKPOINT
from dayrunner_hosts.kafka.topics import CONFIGS, INPUT_TOPICS

HERE = Path(__file__).parent
DRAFT = "http://json-schema.org/draft-07/schema#"
"""The newest that AsyncAPI 3 tools must read."""

Schema = dict[str, Any]


class Channel(NamedTuple):
    content: Any
    description: str
    key: str
    headers: dict[str, str]


_ANY_KEY = "Any, or none. Messages whose order matters need the same key."
_INPUT_HEADERS = {
    RECEIPT: "If present, the journal gets an entry for this record even if it changes nothing."
}
_FRAGMENT_HEADERS = {
    "fragment": "`WRITE_ID NUMBER TOTAL SHA256`, on each part of a value that is too large for one record."
}
_CONTENT_TYPES = {"snapshots": "application/zlib", "forwarded": "application/octet-stream"}
CHANNELS: dict[Topic, Channel] = {
    "requests": Channel(
        commands.RequestCommand, "Requests, changes and cancellations.", _ANY_KEY, _INPUT_HEADERS
    ),
    "telemetry": Channel(commands.CourierReport, "What couriers report.", _ANY_KEY, _INPUT_HEADERS),
    "control": Channel(
        commands.RequestCommand | commands.CourierReport | commands.ControlCommand,
        "The operator's commands. It may carry any other too.",
        _ANY_KEY,
        _INPUT_HEADERS,
    ),
    "forwarded": Channel(
        list[InputOrigin],
        "Input on its way between replicas of intake. A value is one of these as a line, and then the values "
        "of the records that it describes.",
        "The operation.",
        {},
    ),
    "journal": Channel(
        Entry,
        "Facts and decisions, in order for each operation.",
        "The operation.",
        _FRAGMENT_HEADERS | {CHECKPOINT: "Marks a record that `dayrunner archive` wrote. It holds no entry."},
    ),
    "assignments": Channel(
        VehicleItinerary,
        "Each vehicle's current itinerary. The value is null once the vehicle is forgotten.",
        "OPERATION/VEHICLE_ID",
        {},
    ),
    "snapshots": Channel(
        Snapshot,
        "Folded state, for the services alone. A value is zlib-compressed lines: a heading, then one of "
        "these for each operation of the partition.",
        "The fragment's number, from 0.",
        _FRAGMENT_HEADERS,
    ),
    "private": Channel(
        dict[str, Any],
        "Contacts, links, tokens and webhooks, for intake and monitor alone. The value is null once deleted.",
        "KIND/OPERATION/NAME",
        {},
    ),
    "dead-letters": Channel(DeadLetter, "Refused input, with the reason.", "The operation, if known.", {}),
}


class _Draft7(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate(self, schema: Any, mode: Literal["validation", "serialization"] = "validation") -> Schema:
        generated: Schema = _in_draft_7(super().generate(schema, mode))
        return generated


def _in_draft_7(node: Any) -> Any:
    if isinstance(node, list):
        return [_in_draft_7(item) for item in node]
    if not isinstance(node, dict):
        return node
    renamed = {"prefixItems": "items", "$defs": "definitions"}
    return {
        renamed.get(key, key): _in_draft_7(value) for key, value in node.items() if key != "discriminator"
    }


def _schema_of(content: Any) -> Schema:
    return TypeAdapter(content).json_schema(ref_template="#/definitions/{model}", schema_generator=_Draft7)


def _input_schema(topic: Topic) -> Schema:
    """One command with its `operation`, a list of such, or a whole message."""
    kinds = get_args(CHANNELS[topic].content)
    definitions = _schema_of(CHANNELS[topic].content)["definitions"]
    for kind in kinds:
        command = definitions[kind.__name__]
        command["properties"]["operation"] = _schema_of(commands.OperationId)
        if not (topic == "requests" and kind is commands.SubmitRequest):
            command["required"] = ["type", *command.get("required", ())]
    for name, definition in definitions.items():
        if measures := getattr(getattr(commands, name, None), "measures", ()):
            quantity = definition["additionalProperties"]
            definition["patternProperties"] = {f"^{measure}_.": quantity for measure in measures}
            definition["additionalProperties"] = False
    definitions["Command"] = {"anyOf": [{"$ref": f"#/definitions/{kind.__name__}"} for kind in kinds]}
    any_command = {"$ref": "#/definitions/Command"}
    flat = {"allOf": [any_command, {"required": ["operation"]}]}
    batch = {"type": "array", "minItems": 1, "maxItems": limits.MAX_BATCH_COMMANDS}
    whole = {
        "type": "object",
        "required": ["operation", "commands"],
        "additionalProperties": False,
        "properties": {
            "operation": _schema_of(commands.OperationId),
            "commands": batch | {"items": {"allOf": [any_command, {"not": {"required": ["operation"]}}]}},
            "more": {"type": "boolean"} if topic == "control" else {"const": False},
        },
    }
    return {"anyOf": [flat, batch | {"items": flat}, whole], "definitions": definitions}


def _topic_schema(topic: Topic) -> Schema:
    channel = CHANNELS[topic]
    body = _input_schema(topic) if topic in INPUT_TOPICS else _schema_of(channel.content)
    return {"$schema": DRAFT, **body, "title": f"dayrunner.{topic}", "description": channel.description}


def _channel(topic: Topic) -> Schema:
    channel = CHANNELS[topic]
    headers = {name: {"type": "string", "description": text} for name, text in channel.headers.items()}
    kept = {name: [value] if name == "cleanup.policy" else value for name, value in CONFIGS[topic].items()}
    return {
        "address": f"{{prefix}}.{topic}",
        "description": channel.description,
        "parameters": {"prefix": {"default": "dayrunner"}},
        "bindings": {"kafka": {"topicConfiguration": kept, "bindingVersion": "0.5.0"}},
        "messages": {
            topic: {
                "contentType": _CONTENT_TYPES.get(topic, "application/json"),
                "headers": {"type": "object", "properties": headers},
                "bindings": {"kafka": {"key": {"type": "string", "description": channel.key}}},
                "payload": {
                    "schemaFormat": "application/schema+json;version=draft-07",
                    "schema": {"$ref": f"{topic}.schema.json"},
                },
            }
        },
    }


def _asyncapi() -> Schema:
    actions = {topic: "receive" if topic in INPUT_TOPICS else "send" for topic in CHANNELS}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Dayrunner", "version": version("dayrunner")},
        "channels": {topic: _channel(topic) for topic in CHANNELS},
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, action in actions.items()
        },
    }


def documents() -> dict[str, str]:
    """The text of each file, by name."""
    made = {f"{topic}.schema.json": _topic_schema(topic) for topic in CHANNELS} | {
        "asyncapi.json": _asyncapi()
    }
    return {
        name: json.dumps(document, indent=1, ensure_ascii=False) + "\n" for name, document in made.items()
    }


if __name__ == "__main__":
    for name, text in documents().items():
        (HERE / name).write_text(text, encoding="utf-8")
