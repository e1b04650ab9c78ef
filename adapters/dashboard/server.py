"""Joins the broker, the board and the web server."""

import errno
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn

from adapters.dashboard.board import Board
from adapters.dashboard.presence import ControllerPresence
from adapters.dashboard.web import HEADERS, build_app
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake

_MAX_CONNECTIONS = 500


@contextmanager
def serve_dashboard(line: Line, access: BrokerAccess, port: int, host: str = "127.0.0.1") -> Iterator[str]:
    """Serve the page from background threads, and yield its address. Port 0 takes a free one.

    The broker need not be up. Raises InputError if the port cannot be had.
    """
    topics = Topics(line, access.root)
    board = Board(line, topics, ControllerPresence())
    subscriptions = [topics.controller, topics.overview, topics.paths, topics.events, topics.all_jobs]
    connection = Connection(
        access,
        [*subscriptions, *topics.all_equipment("status")],
        board.receive,
        on_connect=board.connected,
        on_disconnect=board.disconnected,
    )
    with _listen(host, port) as listener, closing(connection.start()), _web_server(board, listener):
        yield f"http://{_url_host(listener)}:{listener.getsockname()[1]}/"


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((socket.getaddrinfo(host, port, family)[0][4][0], port), family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            cause = (
                "is in use"
                if getattr(error, "errno", None) == errno.EADDRINUSE
                else "is not open to this user"
            )
            mistake = Mistake((), f"the dashboard's port {port} {cause}", "choose another with --port")
        else:
            mistake = Mistake((), f"cannot listen on {host!r:.80}", "--host takes an address of this machine")
        raise InputError([mistake]) from error


def _url_host(listener: socket.socket) -> str:
    address: str = listener.getsockname()[0]
    return f"[{address}]" if ":" in address else address


@contextmanager
def _web_server(board: Board, listener: socket.socket) -> Iterator[None]:
    # On loopback, another name in the Host header means that a web site has pointed its own name here.
    on_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    allowed_hosts = ["localhost", _url_host(listener)] if on_loopback else ["*"]
    config = uvicorn.Config(
        build_app(board, allowed_hosts, stopping=lambda: server.should_exit),
        headers=HEADERS,
        server_header=False,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        limit_concurrency=_MAX_CONNECTIONS,
        timeout_graceful_shutdown=2,
    )
    server: uvicorn.Server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="dashboard", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
