"""The services on a real broker: figures, each against its target.

    python -m benchmarks.kafka [latency] [replay] [swap] [load] [restart] [replicas] [ceiling]

It starts a local broker unless given one. Requests are plain JSON on the `requests` topic and go out on
schedule. A delay runs from when a request was due until a reader of `assignments` has an itinerary with it.
"""

import argparse
import asyncio
import contextlib
import tempfile
import uuid
from pathlib import Path

from benchmarks.common.data import DATA_HELP, DEFAULT_FOLDER
from benchmarks.kafka.dispatch import latency, load, replay, restart, swap
from benchmarks.kafka.scale import ceiling, replicas
from deploy.local.broker import LocalBroker
from deploy.local.processes import SERVICES, Stack

FIGURES = {figure.__name__: figure for figure in (latency, replay, swap, load, restart, replicas, ceiling)}
ON_THEIR_OWN = {"restart", "replicas", "ceiling"}
"""They start the services that they need."""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "figures", nargs="*", metavar="FIGURE", help=f"any of {', '.join(FIGURES)}; all if none"
    )
    parser.add_argument("--kafka", metavar="HOST:PORT")
    parser.add_argument("--scenario", type=Path, help="for replay, instead of the first Rnd8 day")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, metavar="DIR", help=DATA_HELP)
    parser.add_argument("--seconds", type=int, default=60, help="for load")
    parser.add_argument("--rate", type=int, default=100, help="requests a second, for load")
    options = parser.parse_args()
    if unknown := set(options.figures) - set(FIGURES):
        parser.error(f"no such figure: {', '.join(sorted(unknown))}")
    chosen = [name for name in FIGURES if name in (options.figures or FIGURES)]
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        kafka = options.kafka or running.enter_context(LocalBroker(folder / "broker")).address
        stack = running.enter_context(Stack(kafka, folder / "logs", f"benchmark-{uuid.uuid4().hex[:8]}"))
        stack.start_all(() if set(chosen) <= ON_THEIR_OWN else SERVICES)
        for name in chosen:
            print(asyncio.run(FIGURES[name](stack, options)), flush=True)


if __name__ == "__main__":
    main()
