"""Three Kafka brokers on loopback, with Kafka's default time-outs and automatic creation of topics."""

from pathlib import Path
from typing import Self

from deploy.local.broker import LocalBroker

SIZE = 3


class LocalCluster:
    def __init__(self, folder: Path) -> None:
        self.brokers = [LocalBroker(folder / f"broker-{number}") for number in range(1, SIZE + 1)]
        self.address = ",".join(broker.address for broker in self.brokers)
        voters = ",".join(f"{number}@{broker.controller}" for number, broker in enumerate(self.brokers, 1))
        for number, broker in enumerate(self.brokers, 1):
            broker.cluster_id = self.brokers[0].cluster_id
            broker.overrides = {
                "node.id": number,
                "controller.quorum.voters": voters,
                "auto.create.topics.enable": "true",
                "broker.heartbeat.interval.ms": 2_000,
                "broker.session.timeout.ms": 9_000,
                "offsets.topic.num.partitions": SIZE,
                "offsets.topic.replication.factor": SIZE,
                "transaction.state.log.num.partitions": 1,
            }

    def __enter__(self) -> Self:
        try:
            for broker in self.brokers:
                broker.launch()
            for broker in self.brokers:
                broker.wait_until_listening()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for broker in self.brokers:
            broker.kill()
