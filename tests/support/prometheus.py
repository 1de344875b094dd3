"""A real Prometheus, on the project's own settings and alert rules."""

import contextlib
import shutil
import subprocess

import httpx
import yaml

from deploy.local.broker import free_port
from tests.support.kafka import eventually, unavailable
from tests.support.paths import ROOT
from tests.support.serving import client

SETTINGS = ROOT / "deploy" / "prometheus" / "prometheus.yml"
KUBERNETES_SETTINGS = SETTINGS.with_name("kubernetes.yml")
ALERTS = SETTINGS.with_name("alerts.yml")


def tool(name):
    return shutil.which(name) or unavailable(f"{name} is not installed")


class Prometheus:
    def __init__(self, http):
        self.http = http

    def now(self, query):
        return self._ask("query", query=query)

    def value(self, query):
        return sum(float(series["value"][1]) for series in self.now(query))

    def over(self, query, start, end):
        return self._ask("query_range", query=query, start=start, end=end, step=1)

    def _ask(self, path, **parameters):
        answer = self.http.get(f"/api/v1/{path}", params=parameters)
        assert answer.is_success, answer.text
        return answer.json()["data"]["result"]


def scraping(folder, ports, token):
    """`ports` has a local port for each service that the settings name."""
    settings = yaml.safe_load(SETTINGS.read_text())
    (job,) = settings["scrape_configs"]
    (group,) = job["static_configs"]
    group["targets"] = [f"127.0.0.1:{ports[target.partition(':')[0]]}" for target in group["targets"]]
    return _running(folder, settings, token, "1s")


def scraping_pods(folder, pods, token):
    """On the settings for Kubernetes. Debian's build lacks that discovery, so `pods` gives its results."""
    settings = yaml.safe_load(KUBERNETES_SETTINGS.read_text())
    (job,) = settings["scrape_configs"]
    del job["kubernetes_sd_configs"]
    job["static_configs"] = pods
    return _running(folder, settings, token, "250ms")


@contextlib.contextmanager
def _running(folder, settings, token, interval):
    (job,), port = settings["scrape_configs"], free_port()
    job["authorization"]["credentials_file"] = "token"
    settings["global"] = {"scrape_interval": interval, "evaluation_interval": interval}
    (folder / "token").write_text(token)
    (folder / SETTINGS.name).write_text(yaml.safe_dump(settings))
    shutil.copy(ALERTS, folder)
    command = [
        tool("prometheus"),
        f"--config.file={folder / SETTINGS.name}",
        f"--storage.tsdb.path={folder / 'series'}",
        f"--web.listen-address=127.0.0.1:{port}",
        "--log.level=warn",
    ]
    with subprocess.Popen(command) as process, client(f"http://127.0.0.1:{port}") as http:

        def is_ready():
            assert process.poll() is None
            with contextlib.suppress(httpx.TransportError):
                return http.get("/-/ready").is_success

        try:
            eventually(is_ready)
            yield Prometheus(http)
        finally:
            process.kill()
