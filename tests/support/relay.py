"""A connection to a test's server that can be cut. A browser's offline mode spares its service workers."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    is_cut = False


@contextmanager
def relay_to(port):
    class Forwarder(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                other = {self.request: server, server: self.request}
                while True:
                    (ready, *_), _, _ = select.select(list(other), [], [])
                    if relay.is_cut or not (data := ready.recv(65_536)):
                        return
                    other[ready].sendall(data)

    with Relay(("127.0.0.1", 0), Forwarder) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
