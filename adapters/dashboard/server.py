"""Joins the broker, the board and the web server."""

import errno
import ipaddress
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette

from adapters.dashboard.board import Board
from adapters.dashboard.missing_jobs import JobFetcher
from adapters.dashboard.presence import ControllerPresence
from adapters.dashboard.sessions import OperatorSessions, SignIn
from adapters.dashboard.web import HEADERS, build_app
from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection
from adapters.mqtt.topics import Topics
from controller.model.line import Line
from controller.model.mistakes import InputError, Mistake

_MAX_CONNECTIONS = 500
_CHORES_PERIOD_S = 0.25
_STOP_PATIENCE_S = 5.0


@contextmanager
def serve_dashboard(
    line: Line,
    access: BrokerAccess,
    port: int,
    host: str = "127.0.0.1",
    *,
    sign_in: SignIn | None = None,
    tls: tuple[Path, Path | None] | None = None,
    plain_http: bool = False,
) -> Iterator[str]:
    """Serve the page from background threads, and yield its address. Port 0 takes a free one.

    Without `sign_in` the page only watches. `tls` is a certificate's file and its key's. The broker need not
    be up. Raises InputError.
    """
    topics = Topics(line, access.root)
    board = Board(line, topics, ControllerPresence())
    sessions = OperatorSessions(sign_in) if sign_in else None
    # A broker may cut its replay short. Jobs come last, since they can be fetched again.
    subscriptions = [topics.controller, topics.overview, topics.roster, topics.paths, topics.events]
    connection = Connection(
        access,
        [*subscriptions, *topics.all_equipment("status"), topics.all_jobs],
        board.receive,
        on_connect=board.connected,
        on_disconnect=board.disconnected,
        # An older ACL may lack the roster. RabbitMQ splits a job's id into levels at each dot.
        optional=[topics.roster, f"{topics.all_jobs}/+/#"],
    )
    with _listen(host, port) as listener:
        on_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        if sign_in:
            check_passwords_are_guarded(on_loopback, bool(tls), plain_http)
        # On loopback, another name in the Host header means that a web site has pointed its own name here.
        allowed_hosts = ["localhost", _url_host(listener)] if on_loopback else ["*"]
        stopped = threading.Event()
        server = _web_server(build_app(board, allowed_hosts, stopped.is_set, sessions), tls)
        threads = [
            threading.Thread(target=server.run, args=([listener],), name="dashboard", daemon=True),
            threading.Thread(
                target=_do_chores, args=(JobFetcher(board, access), sessions, stopped), daemon=True
            ),
        ]
        with closing(connection.start()):
            for thread in threads:
                thread.start()
            try:
                yield f"{'https' if tls else 'http'}://{_url_host(listener)}:{listener.getsockname()[1]}/"
            finally:
                stopped.set()
                server.should_exit = True
                for thread in threads:
                    thread.join(_STOP_PATIENCE_S)


def check_passwords_are_guarded(on_loopback: bool, has_tls: bool, plain_http: bool) -> None:
    if not (on_loopback or has_tls or plain_http):
        cause = "with --actions and this --host, operators' passwords would cross the network in the clear"
        hint = "give --tls-cert and --tls-key, or --plain-http if a proxy in front adds TLS"
        raise InputError([Mistake((), cause, hint)])


def _do_chores(fetcher: JobFetcher, sessions: OperatorSessions | None, stopped: threading.Event) -> None:
    while not stopped.wait(0 if fetcher.fetch_some() else _CHORES_PERIOD_S):
        if sessions:
            sessions.end_idle()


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


def _web_server(app: Starlette, tls: tuple[Path, Path | None] | None) -> uvicorn.Server:
    certificate, key = tls or (None, None)
    config = uvicorn.Config(
        app,
        headers=HEADERS,
        server_header=False,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        limit_concurrency=_MAX_CONNECTIONS,
        timeout_graceful_shutdown=2,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        ssl_keyfile_password="none",  # Or OpenSSL would stop to ask for one on the terminal.
    )
    try:
        config.load()  # Here, since in the server's thread a bad certificate would go unseen.
    except OSError as error:
        files = " and ".join(str(path) for path in (certificate, key) if path)
        why = (
            "no PEM certificate with its own key, unencrypted"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError([Mistake((), f"cannot serve TLS from {files}: {why}")]) from error
    return uvicorn.Server(config)
