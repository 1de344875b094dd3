"""Which servers settings may name. None of them is ever called."""

import socket

import pytest
from pydantic import ValidationError

from dayrunner_core.errors import InputError
from dayrunner_core.model import Shift
from dayrunner_core.settings import Settings, TravelSettings
from dayrunner_hosts.osrm import Osrm
from dayrunner_hosts.osrm.servers import ALLOWED, OVERRIDE, server_for
from tests.support.live_operation import LiveOperation
from tests.support.monaco import CASINO, PORT, shift

CAR, BIKE = "http://car.invalid:5000", "https://bike.invalid/osrm"
TRAVEL = TravelSettings(model="osrm", url=f"{CAR}/", profiles={"bike": BIKE})


@pytest.mark.parametrize(
    "url",
    [
        "file:///x",
        "ftp://a.invalid",
        "a.invalid:5000",
        "http://me:secret@a.invalid",
        "http://a.invalid/x?",
        "http://a.invalid/#",
        "http://a.invalid/../x",
        "http://a.invalid:99999",
        "http://a.invalid\n",
    ],
)
def test_only_plain_http_urls_are_taken(url):
    with pytest.raises(ValidationError, match="expected http"):
        TravelSettings(url=url)


def test_there_is_no_default_server():
    with pytest.raises(InputError, match=OVERRIDE):
        server_for(TravelSettings(model="osrm"), "")


def test_the_operator_can_replace_all_servers(monkeypatch):
    assert [server_for(TRAVEL, profile) for profile in ("", "bike")] == [CAR, BIKE]
    monkeypatch.setenv(OVERRIDE, "http://own.invalid, foot=http://foot.invalid")
    assert [server_for(TRAVEL, profile) for profile in ("", "foot")] == [
        "http://own.invalid",
        "http://foot.invalid",
    ]
    with pytest.raises(InputError, match="'bike' has no road server"):
        server_for(TRAVEL, "bike")


def test_intake_refuses_a_vehicle_that_no_allowed_server_answers_for(monkeypatch):
    monkeypatch.setenv(ALLOWED, f"{CAR}/, https://bike.invalid")
    live = LiveOperation(shift("van"), settings=Settings(travel=TRAVEL))
    assert ALLOWED in live.refuse(shift("b", profile="bike")).reason
    assert "did you mean 'bike'?" in live.refuse(shift("b", profile="bikes")).reason


def test_a_server_that_is_not_allowed_is_never_called(monkeypatch):
    monkeypatch.setenv(ALLOWED, "")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        travel = Osrm(TravelSettings(model="osrm", url=f"http://127.0.0.1:{listener.getsockname()[1]}"))
        assert travel.hop(PORT, CASINO, Shift(vehicle_id="van", start=PORT)).estimated
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
