"""No container is run here: the files are checked, and their commands run as local processes."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import requires, version
from pathlib import Path

import click
import httpx
import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from dayrunner import cli
from dayrunner_core.runtime import plugins
from deploy.local.broker import free_port
from deploy.local.processes import SERVICES
from tests.support.kafka import new_stack, unavailable
from tests.support.paths import ROOT
from tests.support.prometheus import ALERTS, KUBERNETES_SETTINGS, tool

TOOLS = Path(sys.executable).parent
MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*.yaml"))
OPTIONAL_MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*/*.yaml"))
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
IMAGE = f"dayrunner:{version('dayrunner')}"


def assert_passes(program, *arguments):
    found = shutil.which(program, path=f"{TOOLS}{os.pathsep}{os.environ['PATH']}")
    if found is None:
        unavailable(f"{program} is not installed")
    done = subprocess.run([found, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def interpolated(environment, given):
    """As Compose reads `${NAME:-default}` and `${NAME:?complaint}`."""

    def value(found):
        name, kind, default = found.groups()
        return given[name] if kind == "?" else given.get(name, default)

    return {name: re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, text) for name, text in environment.items()}


def optional(folder):
    """The objects of a folder under deploy/kubernetes, by kind."""
    paths = [path for path in OPTIONAL_MANIFESTS if path.parent.name == folder]
    return {each["kind"]: each for path in paths for each in yaml.safe_load_all(path.read_text())}


def pins(lock):
    """Those that apply to this platform. A line that is not a pin, such as a registry's address, fails."""
    lines = (ROOT / "requirements" / lock).read_text().splitlines()
    found = {}
    for pin in (Requirement(line) for line in lines if not line.startswith("#")):
        [specifier] = pin.specifier
        assert specifier.operator == "==", pin
        if not pin.marker or pin.marker.evaluate():
            found[canonicalize_name(pin.name)] = specifier.version
    return found


def needed(requirements, extras=()):
    """The requirements that apply, followed through the installed packages."""
    for each in map(Requirement, requirements):
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield each
            yield from needed(requires(each.name) or (), each.extras)


def test_the_compose_file_fits_its_schema():
    jsonschema.validate(COMPOSE, json.loads((ROOT / "tests/deploy/compose-spec/schema.json").read_text()))


def test_compose_pins_its_images_and_publishes_on_loopback_only():
    for name, service in COMPOSE["services"].items():
        assert re.search(r":v?\d+\.\d+\.\d+$", service["image"]), name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), name
    assert {COMPOSE["services"][name]["image"] for name in SERVICES} == {IMAGE}


def test_the_broker_of_compose_creates_no_topics_by_itself():
    assert COMPOSE["services"]["kafka"]["environment"]["KAFKA_AUTO_CREATE_TOPICS_ENABLE"] == "false"


def test_the_runtime_lock_has_what_dayrunner_needs_at_the_tested_versions():
    locked = pins("runtime.txt")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [(canonicalize_name(each.name), each.specifier) for each in needed(project["dependencies"])]
    assert set(locked) == {name for name, _ in wanted}, "run: make lock"
    assert [name for name, allowed in wanted if locked[name] not in allowed] == [], "run: make lock"
    assert locked.items() <= pins("dev.txt").items(), "run: make lock"


def test_the_image_installs_the_lock_and_resolves_nothing():
    installs = re.findall(
        r"pip install (.*?)(?: \\)?$", (ROOT / "deploy/Dockerfile").read_text(), re.MULTILINE
    )
    assert [each.partition("--no-deps ")[2] for each in installs] == [
        "--requirement requirements/runtime.txt",
        ".",
    ]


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
    assert_passes("kubernetes-validate", "--strict", *MANIFESTS, *OPTIONAL_MANIFESTS)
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


def test_the_archive_job_writes_to_its_volume_with_the_services_image():
    objects = optional("archive")
    pod = objects["CronJob"]["spec"]["jobTemplate"]["spec"]["template"]["spec"]
    [container], [volume] = pod["containers"], pod["volumes"]
    [mount], arguments = container["volumeMounts"], container["args"]
    assert container["image"] == IMAGE
    assert (mount["name"], mount["mountPath"]) == (volume["name"], arguments[arguments.index("--out") + 1])
    assert (
        volume["persistentVolumeClaim"]["claimName"] == objects["PersistentVolumeClaim"]["metadata"]["name"]
    )


def test_prometheus_selects_the_label_and_the_port_that_the_services_have():
    [job] = yaml.safe_load(KUBERNETES_SETTINGS.read_text())["scrape_configs"]
    [selector] = job["kubernetes_sd_configs"][0]["selectors"]
    label, port = tuple(selector["label"].split("=")), job["relabel_configs"][0]["regex"].split(";")[1]
    for deployment in yaml.safe_load_all((ROOT / "deploy/kubernetes/deployments.yaml").read_text()):
        pod = deployment["spec"]["template"]
        assert label in pod["metadata"]["labels"].items()
        assert [each["name"] for each in pod["spec"]["containers"][0]["ports"]] == [port]


@pytest.mark.prometheus
def test_promtool_accepts_the_settings_with_the_files_that_the_pod_mounts(tmp_path):
    pod = optional("prometheus")["Deployment"]["spec"]["template"]["spec"]
    [container] = pod["containers"]
    assert container["image"] == COMPOSE["services"]["prometheus"]["image"]
    mounts = {each["name"]: tmp_path / each["mountPath"].lstrip("/") for each in container["volumeMounts"]}
    for folder in mounts.values():
        folder.mkdir(parents=True)
    [token] = next(each for each in pod["volumes"] if each["name"] == "token")["secret"]["items"]
    (mounts["token"] / token["path"]).write_text("secret")
    shutil.copy(ALERTS, mounts["settings"])
    settings = yaml.safe_load(KUBERNETES_SETTINGS.read_text())
    [job] = settings["scrape_configs"]
    job["authorization"]["credentials_file"] = f"{tmp_path}{job['authorization']['credentials_file']}"
    del job["kubernetes_sd_configs"]  # Debian's build does not know this field.
    (mounts["settings"] / KUBERNETES_SETTINGS.name).write_text(yaml.safe_dump(settings))
    given = container["args"][0].removeprefix("--config.file=")
    assert_passes(tool("promtool"), "check", "config", f"{tmp_path}{given}")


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
