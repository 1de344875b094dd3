"""One Apache Kafka broker on loopback, without Docker. Needs Java 17 and, the first time, Maven.

python -m deploy.local.broker [PORT]
"""

import base64
import hashlib
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / ".cache" / "kafka"
COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
# The C1 compiler and the serial collector leave a small machine's cores to the services.
JAVA = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dlog4j2.level=WARN"]
START_TIMEOUT_S, STOP_TIMEOUT_S = 180, 30


class BrokerUnavailableError(RuntimeError):
    pass


class SecureListener(NamedTuple):
    """A second port, for SCRAM-SHA-512 over TLS."""

    port: int
    key_and_certificate: Path
    username: str
    password: str


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def class_path() -> str:
    """Kafka's jars, fetched on first use."""
    jars = CACHE / f"libs-{hashlib.sha256((HERE / 'pom.xml').read_bytes()).hexdigest()[:8]}"
    for tool in ["java"] if jars.is_dir() else ["java", "mvn"]:
        if shutil.which(tool) is None:
            raise BrokerUnavailableError(f"the local broker needs Java 17 and Maven; {tool} is not on PATH")
    if not jars.is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            _run(
                "mvn", "-q", "-B", "-f", str(HERE / "pom.xml"), COPY_JARS, f"-DoutputDirectory={scratch}/libs"
            )
            if not jars.is_dir():
                Path(scratch, "libs").rename(jars)
    return f"{jars}/*"


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class LocalBroker:
    """Keeps its data and its log in `folder`, so it can be stopped or killed and started again."""

    def __init__(self, folder: Path, port: int = 0, secure: SecureListener | None = None) -> None:
        self.folder = folder
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.secure = secure
        self.controller = f"127.0.0.1:{free_port()}"
        self.cluster_id = new_cluster_id()
        self.overrides: Mapping[str, object] = {}  # Of `server.properties`.
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self.launch()
        self.wait_until_listening()

    def launch(self) -> None:
        if self._listening():
            raise BrokerUnavailableError(f"{self.address} is already in use")
        self.folder.mkdir(parents=True, exist_ok=True)
        java, properties = [*JAVA, "-cp", class_path()], self.folder / "server.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))
        if not (self.folder / "data").exists():
            arguments = ["format", f"--cluster-id={self.cluster_id}", "-c", str(properties)]
            if self.secure:
                user = f"SCRAM-SHA-512=[name={self.secure.username},password={self.secure.password}]"
                arguments += ["--add-scram", user]
            _run(*java, "kafka.tools.StorageTool", *arguments)
        with (self.folder / "broker.log").open("ab") as output:
            # A separate session, so that Ctrl-C stops the services first and they can shut down cleanly.
            self._process = subprocess.Popen(
                [*java, "kafka.Kafka", str(properties)], stdout=output, stderr=output, start_new_session=True
            )

    def wait_until_listening(self) -> None:
        assert self._process is not None
        deadline, log = time.monotonic() + START_TIMEOUT_S, self.folder / "broker.log"
        while not self._listening():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise BrokerUnavailableError(f"the broker did not start:\n{log.read_text()[-2000:]}")
            time.sleep(0.1)

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self.kill()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def send_signal(self, number: int) -> None:
        if self._process is not None:
            self._process.send_signal(number)

    def wait(self) -> int:
        return self._process.wait() if self._process else 0

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _properties(self) -> dict[str, object]:
        listeners, controller = f"PLAINTEXT://{self.address}", self.controller
        security = {}
        if self.secure:
            listeners += f",SASL_SSL://127.0.0.1:{self.secure.port}"
            security = {
                "sasl.enabled.mechanisms": "SCRAM-SHA-512",
                "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
                    "org.apache.kafka.common.security.scram.ScramLoginModule required;"
                ),
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": self.secure.key_and_certificate,
            }
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "log.dirs": self.folder.resolve() / "data",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "auto.create.topics.enable": "false",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "group.initial.rebalance.delay.ms": 0,
            # A killed broker may rejoin only once its old session has run out.
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,
            **security,
            **self.overrides,
        }


def _run(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BrokerUnavailableError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-2000:]}")


def main(port: str = "9092") -> int | str:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with LocalBroker(CACHE / "broker", int(port)) as broker:
            print(f"Kafka is on {broker.address}, its data in {broker.folder}. Ctrl-C stops it.", flush=True)
            return broker.wait()
    except KeyboardInterrupt:
        return 0
    except BrokerUnavailableError as error:
        return str(error)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
