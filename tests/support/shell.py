"""Runs the commands of a tutorial as its reader would."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx


@contextmanager
def terminal(script, folder, output):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"cwd": folder, "env": os.environ | {"PATH": path, "no_proxy": "*"}, "start_new_session": True}
    with (
        (folder / output).open("w") as file,
        subprocess.Popen(["bash", "-ec", script], stdout=file, **settings) as shell,
    ):
        try:
            yield shell
        finally:
            if shell.poll() is None:
                os.killpg(shell.pid, signal.SIGKILL)


def is_up(http):
    with suppress(httpx.TransportError):
        return http.get("/readyz").is_success
