"""Serves /metrics, /healthz and /readyz."""

import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from adapters.service.errors import Misconfigured
from adapters.service.logs import log
from adapters.service.metrics import Health, Metrics


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, host: str, port: int, metrics: Metrics, health: Health) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.metrics, self.health = metrics, health
        super().__init__((host, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("http_request_failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        checks = {"/healthz": self.server.health.why_not_live, "/readyz": self.server.health.why_not_ready}
        if path == "/metrics":
            self._answer(HTTPStatus.OK, generate_latest(self.server.metrics.registry), CONTENT_TYPE_LATEST)
        elif path in checks:
            cause = checks[path]()
            status = HTTPStatus.SERVICE_UNAVAILABLE if cause else HTTPStatus.OK
            self._answer(status, f"{cause or 'ok'}\n".encode())
        else:
            self._answer(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")

    def log_message(self, format: str, *args: Any) -> None:
        """Probes come every few seconds, and would drown the log."""

    def _answer(
        self, status: HTTPStatus, body: bytes, content_type: str = "text/plain; charset=utf-8"
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serving_endpoints(host: str, port: int, metrics: Metrics, health: Health) -> Iterator[None]:
    try:
        server = _Server(host, port, metrics, health)
    except (OSError, TypeError) as error:  # A host name that cannot be encoded gives a TypeError.
        raise Misconfigured(f"cannot serve metrics on {host!r} port {port}: {error}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="http", daemon=True).start()
        shown_host = f"[{host}]" if ":" in host else host
        log.info("serving_metrics", url=f"http://{shown_host}:{server.server_address[1]}/metrics")
        try:
            yield
        finally:
            server.shutdown()
