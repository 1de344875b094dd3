"""The services as processes of this machine, for `make stack`, the tests and the benchmark."""

import os
import signal
import subprocess
import sys
import time
import urllib.request
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from deploy.local.broker import free_port

SERVICES = ("intake", "forecasting", "routing", "scheduling", "simulation", "monitor")
DAYRUNNER = str(Path(sys.executable).with_name("dayrunner"))
STOP_TIMEOUT_S = 60


class ServiceProcess:
    """`dayrunner ARGUMENTS`, answering probes on `port` and writing to `log`."""

    def __init__(
        self, arguments: Sequence[str], port: int, log: Path, environment: Mapping[str, str]
    ) -> None:
        self.arguments, self.port, self.log, self.environment = arguments, port, log, environment
        self.url = f"http://127.0.0.1:{port}"
        self.start()

    def start(self) -> None:
        with self.log.open("ab") as output:
            self.process = subprocess.Popen(
                [DAYRUNNER, *self.arguments],
                env={**os.environ, **self.environment},
                stdout=output,
                stderr=output,
            )

    def get(self, path: str) -> str:
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with without_proxy.open(self.url + path, timeout=30) as answer:
            return str(answer.read().decode())

    def wait_until_ready(self, timeout_s: float = 480) -> Self:
        """The timeout is long because routing compiles its kernels on its first start."""
        deadline = time.monotonic() + timeout_s
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self.get("/readyz")
            except OSError:
                time.sleep(0.1)
            else:
                return self
        raise RuntimeError(f"{' '.join(self.arguments)} is not ready:\n{self.log.read_text()[-4000:]}")

    def stop(self) -> int:
        """Send SIGTERM and return the exit code."""
        self.process.terminate()
        return self.wait()

    def wait(self) -> int:
        try:
            return self.process.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.kill()
            return -signal.SIGKILL

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Stack:
    """Services that share a broker and a prefix. `stack[label]` is the last started under that label."""

    def __init__(self, kafka: str, logs: Path, prefix: str = "dayrunner", **environment: str) -> None:
        self.kafka, self.logs, self.prefix = kafka, logs, prefix
        self.environment = {"DAYRUNNER_PREFIX": prefix, **environment}
        self._labelled: dict[str, ServiceProcess] = {}
        self._started: list[ServiceProcess] = []
        logs.mkdir(parents=True, exist_ok=True)

    def __getitem__(self, label: str) -> ServiceProcess:
        return self._labelled[label]

    def start(
        self, name: str, *options: str, label: str = "", port: int = 0, **environment: str
    ) -> ServiceProcess:
        """Start one service, without waiting for it."""
        port = port or free_port()
        arguments = ["service", name, "--kafka", self.kafka, "--port", str(port), *options]
        return self.launch(label or name, arguments, port, environment)

    def launch(
        self, label: str, arguments: Sequence[str], port: int, environment: Mapping[str, str]
    ) -> ServiceProcess:
        started = ServiceProcess(
            arguments, port, self.logs / f"{label}.log", {**self.environment, **environment}
        )
        self._labelled[label] = started
        self._started.append(started)
        return started

    def start_all(self, names: Sequence[str] = SERVICES) -> Self:
        """Start the services and wait until each is ready."""
        for started in [self.start(name) for name in names]:
            started.wait_until_ready()
        return self

    def command(self, *arguments: object) -> subprocess.Popen[str]:
        """Start `dayrunner replay` or `export` on this broker. Its standard error joins its output."""
        return subprocess.Popen(
            [DAYRUNNER, *map(str, arguments), "--kafka", self.kafka],
            env={**os.environ, **self.environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def stop(self) -> None:
        for started in self._started:
            started.process.terminate()
        for started in self._started:
            started.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
