"""Follows docs/tutorial.md and the README's first example word for word, but for the port."""

import json
import re

from deploy.local.broker import free_port
from tests.support.kafka import eventually
from tests.support.paths import DOCS, ROOT
from tests.support.serving import client
from tests.support.shell import is_up, terminal


def scripts_in(text):
    return re.findall(r"```sh\n(.*?)```", text, re.DOTALL)


def test_the_tutorial_leads_from_a_file_to_a_live_operation(tmp_path):
    port = free_port()
    *offline, serve, upload = scripts_in((DOCS / "tutorial.md").read_text().replace("8000", str(port)))
    first_example = scripts_in((ROOT / "README.md").read_text())[0].removeprefix("pip install .\n")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with terminal(serve, tmp_path, "server"), client(f"http://127.0.0.1:{port}") as http:
        with terminal(first_example + "".join(offline), tmp_path, "printed") as shell:
            assert shell.wait(480) == 0
        eventually(lambda: is_up(http))
        with terminal(upload, tmp_path, "answers") as shell:
            assert shell.wait(60) == 0
    printed = (tmp_path / "printed").read_text()
    assert re.findall(r"Planned 16 of 16 orders on \d of (\d) vehicles: .* km, 0 late", printed) == [
        "3",
        "3",
        "2",
    ]
    assert (tmp_path / "comparison" / "comparison.html").exists()
    assert json.loads((tmp_path / "answers").read_text().splitlines()[-1])["accepted"] == 16
