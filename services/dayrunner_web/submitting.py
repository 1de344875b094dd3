"""Sends commands to intake without their addresses and contacts, which go to the private store instead.

On Kafka they therefore never reach an input topic, from which they could not be erased.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from dayrunner_core.inputs.commands import ChangeRequest, Command, Message
from dayrunner_core.journal.events import InputRefused
from dayrunner_core.state import State
from dayrunner_hosts.private.details import may_change_details, without_details
from dayrunner_web.backend import Receipt
from dayrunner_web.site import Site


async def submit_with_details(site: Site, state: State, commands: Sequence[Command]) -> Receipt:
    if not any(map(may_change_details, commands)):  # Positions come by the thousand.
        return await site.backend.submit(Message(operation=state.operation, commands=tuple(commands)))
    book, now = site.details, int(time.time())
    conflict = "the request is already known, with other addresses, contacts or notes; PATCH changes them"
    refusals = {
        index: InputRefused(index=index, code="conflict", reason=conflict)
        for index, command in enumerate(commands)
        if book.contradicts(state, command)
    }
    indexes, receipt = [index for index in range(len(commands)) if index not in refusals], Receipt()
    prepared = await book.prepare(state, [commands[index] for index in indexes], now)
    if indexes:
        bare = tuple(without_details(commands[index]) for index in indexes)
        receipt = await site.backend.submit(Message(operation=state.operation, commands=bare))
    refusals |= {indexes[each.index]: replace(each, index=indexes[each.index]) for each in receipt.refused}
    accepted = [command for index, command in enumerate(commands) if index not in refusals]
    await book.confirm(state, prepared, accepted, now)
    for command in accepted:
        if isinstance(command, ChangeRequest):
            site.streams.note_details(state, command.id)
    return replace(receipt, refused=tuple(refusals[index] for index in sorted(refusals)))
