"""Prints the webhooks that Dayrunner sends, after checking their signatures.

python examples/webhook_receiver.py webhook.json

The file holds the answer to `PUT /webhooks/{name}`, which has the URL to listen on and the secret.
"""

import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from standardwebhooks import Webhook, WebhookVerificationError

settings = json.loads(Path(sys.argv[1]).read_text())
seen = set()  # A message may come twice. A real receiver keeps the ids in its database.


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        try:
            message = Webhook(settings["secret"]).verify(body, dict(self.headers))
        except WebhookVerificationError:
            self.send_error(401)
            return
        if self.headers["webhook-id"] not in seen:
            seen.add(self.headers["webhook-id"])
            request = message["data"]
            print(message["type"], request["reference"], request["received_by"] or "", flush=True)
        self.send_response(204)
        self.end_headers()

    def log_request(self, *_):
        pass


HTTPServer(("127.0.0.1", urlsplit(settings["url"]).port), Receiver).serve_forever()
