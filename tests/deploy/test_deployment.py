"""No container is run here: the files are checked, and their commands run as local processes."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import click
import httpx
import jsonschema
import pytest
import yaml

from dayrunner import cli
from dayrunner_core.runtime import plugins
from deploy.local.broker import free_port
from deploy.local.processes import SERVICES
from tests.support.kafka import new_stack, unavailable
from tests.support.paths import ROOT

TOOLS = Path(sys.executable).parent
MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*.yaml"))
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
IMAGE = f"dayrunner:{version('dayrunner')}"


def assert_passes(tool, *arguments):
    found = shutil.which(tool, path=f"{TOOLS}{os.pathsep}{os.environ['PATH']}")
    if found is None:
        unavailable(f"{tool} is not installed")
    done = subprocess.run([found, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def interpolated(environment, given):
    """As Compose reads `${NAME:-default}` and `${NAME:?complaint}`."""

    def value(found):
        name, kind, default = found.groups()
        return given[name] if kind == "?" else given.get(name, default)

    return {name: re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, text) for name, text in environment.items()}


def test_the_compose_file_fits_its_schema():
    jsonschema.validate(COMPOSE, json.loads((ROOT / "tests/deploy/compose-spec/schema.json").read_text()))


def test_compose_pins_its_images_and_publishes_on_loopback_only():
    for name, service in COMPOSE["services"].items():
        assert re.search(r":v?\d+\.\d+\.\d+$", service["image"]), name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), name
    assert {COMPOSE["services"][name]["image"] for name in SERVICES} == {IMAGE}


def test_the_dockerfile_passes_hadolint_and_copies_what_exists():
    assert_passes("hadolint", ROOT / "deploy" / "Dockerfile")
    copies = re.findall(
        r"^COPY (?!--from)(.*) \S+$", (ROOT / "deploy" / "Dockerfile").read_text(), re.MULTILINE
    )
    sources = {source for line in copies for source in line.split()}
    assert [source for source in sources if not (ROOT / source).exists()] == []
    assert sources == set(
        re.findall(r"^!(.*)", (ROOT / "deploy/Dockerfile.dockerignore").read_text(), re.MULTILINE)
    )


def test_the_manifests_fit_their_schemas_and_the_command_line():
    assert_passes("kubernetes-validate", "--strict", *MANIFESTS)
    objects = [each for path in MANIFESTS for each in yaml.safe_load_all(path.read_text())]
    [settings] = [each["data"] for each in objects if each["kind"] == "ConfigMap"]
    known = {option.envvar for option in cli.main.get_command(click.Context(cli.main), "service").params}
    for deployment in [each["spec"] for each in objects if each["kind"] == "Deployment"]:
        [container] = deployment["template"]["spec"]["containers"]
        own = {each["name"]: each["value"] for each in container.get("env", ())}
        assert set(settings | own) <= known
        assert container["image"] == IMAGE
        assert container["args"][1] in SERVICES
        assert all(value in plugins.names(container["args"][1]) for value in own.values())
        assert deployment["strategy"]["rollingUpdate"]["maxUnavailable"] == 0


@pytest.mark.kafka
def test_the_services_and_the_demo_run_from_the_compose_files_own_commands(tmp_path):
    given = {
        "DAYRUNNER_TOKEN": secrets.token_hex(24),
        "DAYRUNNER_STRATEGY": "insertion",
        "DAYRUNNER_SPEED": "30000",
    }
    with new_stack(tmp_path / "logs") as stack:

        def environment_of(name, port):
            """Only the addresses differ, since these processes share one machine."""
            local = {
                "DAYRUNNER_KAFKA": stack.kafka,
                "DAYRUNNER_HOST": "127.0.0.1",
                "DAYRUNNER_PORT": str(port),
            }
            declared = interpolated(COMPOSE["services"][name]["environment"], given)
            assert set(local) <= set(declared)
            return declared | local

        def run(name, command, port=0, **more):
            path = {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"}
            environment = os.environ | stack.environment | environment_of(name, port) | path | more
            done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr

        for name in SERVICES:
            stack.launch(
                name, COMPOSE["services"][name]["command"], port := free_port(), environment_of(name, port)
            )
        for name in SERVICES:
            run(
                name,
                COMPOSE["services"][name]["healthcheck"]["test"][1:],
                stack[name].wait_until_ready().port,
            )
        assert httpx.get(f"{stack['monitor'].url}/v1/operations", trust_env=False).status_code == 401

        demo = COMPOSE["services"]["replay"]
        run("replay", [*demo["entrypoint"], *demo["command"]], DAYRUNNER_SET="orders=20 history_days=1")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["requests"], summary["strategy"]) == (20, "insertion")
    assert summary["served"] > 0
