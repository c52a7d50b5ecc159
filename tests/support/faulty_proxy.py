"""An HTTP proxy on loopback that stands before an S3 server, and fails as it is told to."""

import http.client
import http.server
import socket
import struct
import threading
from collections import Counter
from urllib.parse import urlsplit

_CODES = {
    403: "AccessDenied",
    409: "ConditionalRequestConflict",
    500: "InternalError",
    503: "SlowDown",
}


class FaultyProxy:
    """`rule(request)` gives None to pass a request on, or a fault.

    A fault is an HTTP status; "reset"; "hang"; "lost" or "cut", where the request takes effect but
    its reply never comes, or stops halfway; or "late", which resets and keeps it for `deliver`.
    """

    def __init__(self, upstream):
        self.rule = lambda request: None
        self.faults, self.late = Counter(), []
        self.closed = threading.Event()
        self._upstream = urlsplit(upstream).netloc
        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.proxy, self._server.handle_error = self, lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def deliver(self, method, path, body, headers):
        connection = http.client.HTTPConnection(self._upstream, timeout=60)
        try:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.getheaders(), reply.read()
        finally:
            connection.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    @property
    def conditional(self):
        return "If-Match" in self.headers or "If-None-Match" in self.headers

    def relay(self):
        proxy = self.server.proxy
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name: value for name, value in self.headers.items() if name != "Expect"}
        request = self.command, self.path, body, headers
        if fault := proxy.rule(self):
            proxy.faults[fault] += 1
        if fault in _CODES:
            text = f"<Error><Code>{_CODES[fault]}</Code><Message>Refused</Message></Error>"
            self.reply(fault, [("Content-Length", len(text))], text.encode())
        elif fault is None:
            self.reply(*proxy.deliver(*request))
        else:
            self.break_off(fault, request)

    def break_off(self, fault, request):
        proxy = self.server.proxy
        if fault in ("lost", "cut"):
            status, headers, body = proxy.deliver(*request)
            if fault == "cut" and body:
                self.reply(status, headers, body[: len(body) // 2])
        elif fault == "late":
            proxy.late.append(request)
        elif fault == "hang":
            proxy.closed.wait(60)
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close_connection = True

    def reply(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() not in ("connection", "transfer-encoding"):
                self.send_header(name, value)
        if not any(name.lower() == "content-length" for name, _ in headers) and status != 204:
            self.send_header("Content-Length", len(body))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass
