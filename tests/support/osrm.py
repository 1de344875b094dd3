"""The real `osrm-routed` on a map of Monaco, and a proxy that can tamper with its answers.

`python -m tests.support.osrm` serves Monaco until interrupted. The programs come from the wheel
`osrm-bindings`, which needs Python 3.12 or later, and so gets an environment of its own under `.cache/`.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx

from benchmarks.common.data import DEFAULT_FOLDER, HOW_TO_GET
from tests.support.paths import ROOT

WHEEL = "osrm-bindings==26.10.0"
CACHE = ROOT / ".cache" / WHEEL.replace("==", "-")
EXTRACT = Path(os.environ.get("DAYRUNNER_TEST_MONACO") or DEFAULT_FOLDER / "osm-monaco/monaco.osm.pbf")


class UnavailableError(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(profile="car", *options):
    """Yields the server's URL."""
    graph, port = _graph(profile), free_port()
    command = [_package() / "bin/osrm-routed", graph, "--ip", "127.0.0.1", "--port", str(port), "-t", "2"]
    server = subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 60
        while not _listens(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("osrm-routed did not start")
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def _graph(profile):
    if not EXTRACT.is_file():
        raise UnavailableError(f"no map at {EXTRACT}; {HOW_TO_GET}, or DAYRUNNER_TEST_MONACO to the map")
    package, folder = _package(), CACHE / profile
    if not (folder / "ready").exists():
        folder.mkdir(exist_ok=True)
        shutil.copyfile(EXTRACT, folder / "monaco.osm.pbf")
        lua = package / f"share/profiles/{profile}.lua"
        _run(package / "bin/osrm-extract", "-p", lua, folder / "monaco.osm.pbf")
        _run(package / "bin/osrm-contract", folder / "monaco.osrm")
        (folder / "ready").touch()
    return folder / "monaco.osrm"


def _package():
    environment = CACHE / "venv"
    if not (environment / "ready").exists():
        _run(_recent_python(), "-m", "venv", "--clear", environment)
        _run(environment / "bin/python", "-m", "pip", "install", "--no-deps", "--only-binary=:all:", WHEEL)
        (environment / "ready").touch()
    return next(environment.glob("lib/python*/site-packages/osrm"))


def _recent_python():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    on_path = (shutil.which(f"python3.{minor}") for minor in range(12, 16))
    for python in filter(
        None, (sys.executable, *sorted(pyenv.glob("versions/3.1[2-9]*/bin/python")), *on_path)
    ):
        check = [python, "-c", "import sys, ensurepip; sys.exit(sys.version_info < (3, 12))"]
        if subprocess.run(check, capture_output=True).returncode == 0:
            return python
    raise UnavailableError(f"{WHEEL} needs Python 3.12 or later, on PATH or in pyenv")


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise UnavailableError(f"{' '.join(map(str, command))} failed: {(done.stderr or done.stdout)[-300:]}")


class Call:
    """A question to the server, and its answer."""

    def __init__(self, path, status, answer):
        url = urlsplit(path)
        self.path, self.status, self.answer, self.headers = path, status, answer, {}
        self.service, coordinates = url.path.split("/")[1], url.path.split("/")[-1]
        self.places = [tuple(map(float, pair.split(",")))[::-1] for pair in coordinates.split(";")]
        query = parse_qs(url.query)
        self.origins, self.destinations = (
            [self.places[int(index)] for index in query[side][0].split(";")] if side in query else []
            for side in ("sources", "destinations")
        )

    def set_cell(self, origin, destination, value):
        if origin in self.origins and destination in self.destinations:
            self.answer["durations"][self.origins.index(origin)][self.destinations.index(destination)] = value


class Proxy(ThreadingHTTPServer):
    """Keeps every call in `calls`, after `tamper` has had the chance to change its answer."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.upstream = httpx.Client(base_url=upstream, trust_env=False, timeout=60)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls, self.tamper = [], lambda call: None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
        self.upstream.close()


class _Relay(BaseHTTPRequestHandler):
    def do_GET(self):
        response = self.server.upstream.get(self.path)
        call = Call(self.path, response.status_code, response.json())
        self.server.calls.append(call)
        self.server.tamper(call)
        with suppress(OSError):  # The client may have given up.
            self.send_response(call.status)
            for header in call.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(json.dumps(call.answer).encode())

    def log_message(self, *line):
        pass


if __name__ == "__main__":
    try:
        with serving(*sys.argv[1:]) as url, suppress(KeyboardInterrupt):
            print(url, flush=True)
            threading.Event().wait()
    except UnavailableError as cause:
        sys.exit(str(cause))
