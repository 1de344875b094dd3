import logging
import time

import pytest

from dayrunner_hosts.osrm import client


def test_the_end_of_an_outage_is_logged_at_the_level_of_its_start(monkeypatch, caplog):
    caplog.set_level(logging.WARNING)
    monkeypatch.setattr(client, "FIRST_PAUSE_S", 0)
    osrm = client.OsrmClient("http://osrm.invalid", timeout_s=1)
    monkeypatch.setattr(osrm, "_get", lambda url: (200, b'{"code": "Ok"}'))
    osrm.mark_down("HTTP 500")
    with pytest.raises(client.OutageError):  # This call starts the probe, and does not wait for it.
        osrm.query("table", [(43.0, 7.0)], "", dict)
    deadline = time.monotonic() + 10
    while "is back" not in caplog.text and time.monotonic() < deadline:
        time.sleep(0.01)
    assert "is down" in caplog.text
    assert "is back" in caplog.text
