"""The first process of a test host. The host, with all on it, ends when its input does."""

import http.server
import os
import signal
import sys
import threading


class UsageSink(http.server.BaseHTTPRequestHandler):
    """Takes the one report that Ray sends to say that reports are off."""

    def do_POST(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    # Orphans are then cleared away as they end.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    sink = http.server.HTTPServer(("127.0.0.1", int(sys.argv[1])), UsageSink)
    threading.Thread(target=sink.serve_forever, daemon=True).start()
    print("up", flush=True)
    sys.stdin.read()
    os._exit(0)
