"""The whole system on this machine, without Docker: a broker and the six services.

python -m deploy.local.stack [KAFKA_PORT [MONITOR_PORT]]
"""

import signal
import sys
import time

from deploy.local.broker import CACHE, LocalBroker
from deploy.local.processes import SERVICES, Stack


def main(kafka_port: str = "9092", monitor_port: str = "8000") -> int | str:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            LocalBroker(CACHE / "broker", int(kafka_port)) as broker,
            Stack(broker.address, CACHE / "logs") as stack,
        ):
            print(
                f"Kafka is on {broker.address}. Starting the services; their logs are in {stack.logs}",
                flush=True,
            )
            for name in SERVICES:
                stack.start(name, port=int(monitor_port) if name == "monitor" else 0)
            for name in SERVICES:
                print(f"{name:<12} {stack[name].wait_until_ready().url}", flush=True)
            print(f"The map is at {stack['monitor'].url}. Ctrl-C stops everything.", flush=True)
            while not (ended := [name for name in SERVICES if stack[name].process.poll()]):
                time.sleep(1)
            return f"{ended[0]} failed; see {stack[ended[0]].log}"
    except KeyboardInterrupt:
        return 0
    except RuntimeError as error:
        return str(error)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
