"""An order system's end of a webhook, on a port of this machine."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from deploy.local.broker import free_port

ALLOW = "http://127.0.0.1"


class Receiver:
    """`answer` gives the status for a message. Its address holds while it is stopped, too."""

    def __init__(self, answer=lambda message: 204):
        self.answer, self.calls, self.port, self._server = answer, [], free_port(), None
        self.url = f"{ALLOW}:{self.port}/hook"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                status = receiver.answer(json.loads(body))
                receiver.calls.append((self.path, status, dict(self.headers), body))
                self.send_response(status)
                self.send_header("location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def messages(self, secret):
        """Those that were accepted, once each and in order. A wrong signature raises."""
        accepted = [(headers, body) for _, status, headers, body in list(self.calls) if status < 300]
        by_id = {}
        for headers, body in accepted:
            by_id.setdefault(headers["webhook-id"], Webhook(secret).verify(body, headers))
        return list(by_id.values())

    def types(self, secret, request_id):
        own = (each for each in self.messages(secret) if each["data"]["id"] == request_id)
        return [each["type"].removeprefix("request.") for each in own]
