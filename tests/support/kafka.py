"""A real broker for the tests, and services on it.

    with new_stack(tmp_path, DAYRUNNER_STRATEGY="insertion") as stack:
        stack.start_all()
        finish(stack.command("replay", scenario, "--out", out))

One broker serves the whole run. Each stack has a topic prefix of its own.
"""

import atexit
import functools
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import pytest

from deploy.local.broker import BrokerUnavailableError, LocalBroker, SecureListener, free_port
from deploy.local.processes import Stack

IMAGE = "confluentinc/cp-kafka:7.6.0"


def unavailable(reason):
    """Skip, except in CI, where a missing tool must not pass unseen."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@functools.cache
def broker_address():
    """From DAYRUNNER_TEST_KAFKA, else a container where Docker runs, else the local broker."""
    return os.environ.get("DAYRUNNER_TEST_KAFKA") or _container_address() or local_broker().address


@functools.cache
def local_broker():
    """A broker that a test may kill and start again. It also has a port for SASL over TLS."""
    folder = Path(tempfile.mkdtemp(prefix="dayrunner-kafka-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    try:
        secure = SecureListener(free_port(), self_signed(folder), "dispatch", uuid.uuid4().hex)
        broker = LocalBroker(folder, secure=secure)
        atexit.register(broker.kill)
        broker.start()
    except (BrokerUnavailableError, FileNotFoundError) as error:
        unavailable(f"no Kafka broker: set DAYRUNNER_TEST_KAFKA, start Docker, or mend this: {error}")
    return broker


def new_stack(logs, kafka=None, **environment):
    return Stack(kafka or broker_address(), logs, f"test-{uuid.uuid4().hex[:8]}", **environment)


def finish(command, timeout_s=480):
    """Wait for a `Stack.command`, which must succeed, and return what it printed."""
    try:
        output, _ = command.communicate(timeout=timeout_s)
    finally:
        command.kill()
    assert command.returncode == 0, output
    return output


def eventually(condition, timeout_s=120):
    """Wait until `condition()` is true, and return what it gave."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s"
        time.sleep(0.05)
    return result


def _container_address():
    if not shutil.which("docker") or subprocess.run(["docker", "info"], capture_output=True).returncode:
        return None
    from testcontainers.kafka import KafkaContainer

    container = KafkaContainer(IMAGE).with_kraft().start()
    atexit.register(container.stop)
    return container.get_bootstrap_server()


def self_signed(folder):
    key, certificate, both = folder / "key.pem", folder / "certificate.pem", folder / "broker.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    both.write_text(key.read_text() + certificate.read_text())
    return both
