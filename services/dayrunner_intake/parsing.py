"""Reads the plain JSON that any client can write to an input topic."""

from codecs import BOM_UTF8
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from dayrunner_core import limits
from dayrunner_core.errors import InputError, explain
from dayrunner_core.inputs.commands import InputTopic, Message


def parse(topic: InputTopic, data: bytes) -> Message:
    """Read one command with its `operation`, a list of those, or a whole message.

    On `requests`, a command without a `type` is a request. `control` may carry any command.
    """
    parsed = _load_json(data)
    fields = parsed if isinstance(parsed, dict) and "commands" in parsed else _as_message(parsed)
    if isinstance(commands := fields["commands"], list):
        if len(commands) > limits.MAX_BATCH_COMMANDS:
            raise InputError(f"{len(commands):,} commands; the limit is {limits.MAX_BATCH_COMMANDS:,}")
        for index, command in enumerate(commands):
            if isinstance(command, dict) and "type" not in command:
                if topic != "requests":
                    raise InputError(f"commands.{index}.type: missing, and only `requests` has a default")
                command["type"] = "request"
    try:
        message = Message.model_validate(fields)
    except ValidationError as error:
        raise InputError(explain(error)[: 2 * limits.MAX_FIELD_CHARS]) from None
    _require_allowed(topic, message)
    return message


def _load_json(data: bytes) -> Any:
    if len(data) > limits.MAX_MESSAGE_BYTES:
        raise InputError(f"the message has {len(data):,} bytes; the limit is {limits.MAX_MESSAGE_BYTES:,}")
    too_deep = InputError(f"the message is nested more than {limits.MAX_NESTING} deep")
    try:
        parsed = from_json(data.removeprefix(BOM_UTF8))
    except ValueError as error:
        raise (too_deep if "recursion" in str(error) else InputError(f"not JSON: {error}")) from None
    level = [parsed]
    for _ in range(limits.MAX_NESTING):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if level:
        raise too_deep
    return parsed


def _as_message(parsed: Any) -> dict[str, Any]:
    """Turns commands that each name their `operation` into the fields of a `Message`."""
    commands = parsed if isinstance(parsed, list) else [parsed]
    if not commands or not all(isinstance(command, dict) for command in commands):
        raise InputError("expected a JSON object, or a list of one or more")
    operations = [command.pop("operation", None) for command in commands]
    if None in operations:
        raise InputError("operation: missing; each command names the operation that it is for")
    if any(operation != operations[0] for operation in operations):
        raise InputError("operation: the commands of one message must all be for the same operation")
    return {"operation": operations[0], "commands": commands}


def _require_allowed(topic: InputTopic, message: Message) -> None:
    if topic == "control":
        return
    if message.more:
        raise InputError("more: only a message on the `control` topic may hold decisions back")
    if message.topic != topic:
        alone = (message.model_copy(update={"commands": (command,)}) for command in message.commands)
        misplaced = next(single for single in alone if single.topic != topic)
        raise InputError(
            f"type: {misplaced.commands[0].type!r} belongs on the `{misplaced.topic}` topic, not `{topic}`"
        )
