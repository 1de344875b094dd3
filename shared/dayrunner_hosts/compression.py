"""Compresses snapshots without holding up the event loop."""

import asyncio
import zlib
from collections.abc import Iterable

from dayrunner_core.errors import JournalError

BYTES_PER_TURN = 32_768
"""Encoding and compressing this much takes about a millisecond."""
_LEVEL = 1


def compress(parts: Iterable[bytes]) -> bytes:
    return zlib.compress(b"".join(parts), _LEVEL)


async def compress_in_turns(parts: Iterable[bytes]) -> bytes:
    """Lets other tasks run between the parts."""
    compressor, compressed, since_turn = zlib.compressobj(_LEVEL), [], 0
    for part in parts:
        compressed.append(compressor.compress(part))
        if (since_turn := since_turn + len(part)) > BYTES_PER_TURN:
            since_turn = 0
            await asyncio.sleep(0)
    return b"".join([*compressed, compressor.flush()])


def decompress(data: bytes) -> bytes:
    """Release 0.1 stored snapshots in SQLite as plain JSON."""
    try:
        return data if data.startswith(b"{") else zlib.decompress(data)
    except zlib.error as error:
        raise JournalError(f"damaged snapshot: {error}") from None
