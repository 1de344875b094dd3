"""A cluster as a provider runs it: OAuth, topics made by an administrator, and the least access rights."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dayrunner.scenarios import save
from deploy.local.broker import LocalBroker, SecureListener, free_port
from deploy.local.processes import SERVICES, Stack
from tests.cluster.admin import run_with_kafkas_tools
from tests.hosts.kafka.clients import api, last_words, metric, produce
from tests.hosts.kafka.live_world import PLANE
from tests.support import days
from tests.support.kafka import eventually, finish, self_signed
from tests.support.terminal import invoke

pytestmark = pytest.mark.cluster

SECRET, TOKEN_LIFE_S = "s3cret", 15


def token_for(user, life_s=TOKEN_LIFE_S):
    """An unsigned JWT, which is what Kafka's own validator takes."""
    parts = {"alg": "none"}, {"sub": user, "iat": int(time.time()) - 60, "exp": int(time.time()) + life_s}
    return "".join(
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts
    )


class TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"]))
        user, secret = base64.b64decode(self.headers["Authorization"].split()[1]).decode().split(":")
        self.send_response(200 if (secret, form) == (SECRET, b"grant_type=client_credentials") else 401)
        self.end_headers()
        self.server.asked.append(user)
        self.wfile.write(json.dumps({"access_token": token_for(user), "expires_in": TOKEN_LIFE_S}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def issuer():
    with ThreadingHTTPServer(("127.0.0.1", 0), TokenEndpoint) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """Its plain port is the administrator's. It hangs up on a client whose token has expired."""
    folder = tmp_path_factory.mktemp("managed")
    broker = LocalBroker(folder, secure=SecureListener(free_port(), self_signed(folder), "unused", "unused"))
    broker.overrides = {
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (
            "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";'
        ),
        "connections.max.reauth.ms": 3_600_000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    with broker:
        for options in (["--replication", 1], ["--grant"]):
            run_with_kafkas_tools(invoke("topics", "--kafka", broker.address, *options).output, folder)
        yield broker


@pytest.fixture
def stack(broker, issuer, tmp_path):
    login = {
        "DAYRUNNER_KAFKA_CA": str(broker.folder / "certificate.pem"),
        "DAYRUNNER_KAFKA_MECHANISM": "OAUTHBEARER",
        "DAYRUNNER_KAFKA_TOKEN_URL": f"http://127.0.0.1:{issuer.server_port}/token",
        "DAYRUNNER_KAFKA_PASSWORD": SECRET,
    }
    with Stack(
        f"127.0.0.1:{broker.secure.port}", tmp_path / "logs", DAYRUNNER_STRATEGY="insertion", **login
    ) as stack:
        yield stack


def as_user(name):
    return "--kafka-username", f"dayrunner-{name}"


def test_each_service_and_command_works_with_its_own_rights_while_tokens_expire(
    broker, stack, issuer, tmp_path
):
    running = [stack.start(name, *as_user(name), "--snapshot-every", "20") for name in SERVICES]
    running.append(stack.start("intake", *as_user("intake"), label="second"))
    running.append(stack.start("routing", "--shadow", *as_user("shadow"), label="shadow"))
    for process in running:
        process.wait_until_ready()
    save(days.plain_day(1, requests=6), tmp_path / "day")
    finish(
        stack.command(
            "replay", tmp_path / "day", "--out", tmp_path / "out", "--operation", "day", *as_user("replay")
        )
    )
    finish(stack.command("export", "--out", tmp_path / "export", *as_user("export")))
    assert "removed" in finish(stack.command("archive", "--out", tmp_path / "archive", *as_user("archive")))

    eventually(lambda: issuer.asked.count("dayrunner-routing") > 2)
    with api(stack, "live") as http:
        eventually(lambda: http.put(str(http.base_url).rstrip("/"), json=PLANE).is_success)
        eventually(lambda: http.put("/vehicles/v", json={"start_x": 0, "start_y": 0}).is_success)
        order = {"id": "a", "pickup_x": 1, "pickup_y": 0, "pickup_phone": "555"}
        eventually(lambda: http.post("/requests", json=order).is_success)
        outside = Stack(broker.address, stack.logs)
        for partition in "05":
            produce(
                outside, "requests", ["{", order | {"operation": "live", "id": partition}], "-p", partition
            )
        eventually(lambda: all(http.get(f"/requests/{key}").json().get("vehicle_id") for key in "a05"))
    assert sum(metric(stack[name], "forwarded_messages_total") for name in ("intake", "second")) > 0
    assert [process.stop() for process in running] == [0] * len(running)
    logs = "".join(log.read_text() for log in stack.logs.iterdir())
    assert ('"level": "error"' in logs, SECRET in logs, "resigned" in logs) == (False, False, True)


def test_a_missing_right_or_a_bad_token_is_named(stack, tmp_path):
    (expired := tmp_path / "expired").write_text(token_for("dayrunner-simulation", life_s=-30))
    (valid := tmp_path / "valid").write_text(token_for("dayrunner-simulation", life_s=600))
    from_file = {"DAYRUNNER_KAFKA_TOKEN_URL": "", "DAYRUNNER_KAFKA_PASSWORD": ""}
    refused = {
        "lacks the right Describe on topic dayrunner.": stack.start(
            "simulation", *as_user("nobody"), label="a"
        ),
        "dayrunner.private": stack.start("intake", *as_user("routing"), label="b"),
        "GroupAuthorizationFailedError": stack.start("forecasting", *as_user("routing"), label="c"),
        "answered 401": stack.start(
            "simulation", *as_user("simulation"), label="d", DAYRUNNER_KAFKA_PASSWORD="x"
        ),
        "refused the token": stack.start("simulation", "--kafka-token-file", expired, label="e", **from_file),
    }
    stack.start("simulation", "--kafka-token-file", valid, **from_file).wait_until_ready()
    for cause, process in refused.items():
        assert cause in last_words(process)
