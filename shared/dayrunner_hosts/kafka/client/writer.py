"""Appends records, and replaces the producer when it has failed."""

import asyncio
from typing import Any

import structlog
from aiokafka import AIOKafkaProducer, errors

from dayrunner_hosts.kafka.bus import BrokerError, Headers, PartitionGoneError
from dayrunner_hosts.kafka.client.connecting import explained, is_outage, started, stop
from dayrunner_hosts.kafka.connection import Connection

_RETRY_AFTER_S = 0.2
_PRODUCER_FAULTS = (errors.OutOfOrderSequenceNumber, errors.UnknownProducerId, errors.ProducerFenced)

log = structlog.get_logger()


class Writer:
    """An idempotent producer is of no use once a batch has failed, as when a partition long has no leader.

    Its records are then sent again by a new one, so the broker may store some twice. The fold drops a
    repeated entry, and intake treats a repeated message as it does a client's retry.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # Made at the first write, since a process that only reads may lack the right.
        self._producer: Any = None
        self._is_stopped = False
        self._replacing = asyncio.Lock()

    async def stop(self) -> None:
        self._is_stopped = True
        if self._producer is not None:
            await stop(self._producer)

    async def write(self, name: str, partition: int, key: str, value: bytes | None, headers: Headers) -> int:
        while True:
            if self._is_stopped:
                raise BrokerError(f"cannot write to {name}: the process is stopping")
            if (producer := self._producer) is None:
                await self._replace(None)
                continue
            try:
                if partition not in await producer.partitions_for(name):
                    await producer.client.force_metadata_update()
                    raise PartitionGoneError(f"topic {name} has no partition {partition}")
                sent = await producer.send(name, value, key.encode(), partition, headers=list(headers))
                # For a repeat that it had stored long before, the broker tells no offset.
                if (offset := int((await sent).offset)) >= 0:
                    return offset
            except (errors.KafkaTimeoutError, errors.UnknownTopicOrPartitionError):
                pass  # The batch stayed full or the topic is missing, so the record was never queued.
            except errors.KafkaError as error:
                if not is_outage(error):
                    raise explained(self._connection, f"write to {name}", error) from None
                if not (error.retriable or isinstance(error, (*_PRODUCER_FAULTS, errors.ProducerClosed))):
                    raise BrokerError(f"the broker refused a record for {name}: {error!r}") from None
                if self._producer is producer:
                    log.warning("writing again with a new producer", topic=name, reason=repr(error))
                    await asyncio.sleep(_RETRY_AFTER_S)
                    await self._replace(producer)

    async def _replace(self, failed: Any) -> None:
        async with self._replacing:
            if self._producer is failed:
                self._producer = await started(self._connection, self._new_producer)
                if failed is not None:
                    failed._message_accumulator.fail_all(errors.ProducerClosed())  # Wakes the other writes.
                    await stop(failed)

    def _new_producer(self) -> Any:
        producer = AIOKafkaProducer(**self._connection.client_options(), enable_idempotence=True, acks="all")
        producer.client.set_topics([self._connection.name("journal")])
        return producer
