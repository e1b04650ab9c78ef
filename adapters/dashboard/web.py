"""The web application: static files, one stream of updates, and with actions on the routes of `acting`."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from adapters.dashboard.acting import action_routes
from adapters.dashboard.board import Board, to_json
from adapters.dashboard.layout import layout_of
from adapters.dashboard.sessions import OperatorSessions

HEADERS = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-cache"),
]

_STATIC = Path(__file__).with_name("static")
# The system's own table can be wrong, and a browser refuses a module of another type.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLL_S = 0.2
_HEARTBEAT_S = 1.0


def build_app(
    board: Board,
    allowed_hosts: list[str],
    stopping: Callable[[], bool],
    sessions: OperatorSessions | None = None,
) -> Starlette:
    layout = layout_of(board.line)
    layout["sign_in"] = sessions and {"idle_s": sessions.sign_in.idle_s, "note": sessions.sign_in.note}
    files = {
        path.relative_to(_STATIC).as_posix(): (path.read_bytes(), _MEDIA_TYPES[path.suffix])
        for path in _STATIC.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }
    files |= {"": files["index.html"], "load-station": files["load-station.html"]}

    async def static_file(request: Request) -> Response:
        if (found := files.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        return Response(found[0], media_type=found[1])

    async def updates(_: Request) -> Response:
        unbuffered = {"x-accel-buffering": "no"}  # For nginx in front.
        return StreamingResponse(
            _updates(board, layout, stopping), headers=unbuffered, media_type="text/event-stream"
        )

    actions = action_routes(board, sessions) if sessions else []
    return Starlette(
        routes=[*actions, Route("/updates", updates), Route("/{name:path}", static_file)],
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=allowed_hosts, www_redirect=False)],
    )


async def _updates(
    board: Board, layout: dict[str, object], stopping: Callable[[], bool]
) -> AsyncIterator[str]:
    """The layout and the whole state first, then what differs from what this page was last sent.

    Nothing is queued for a page, so a slow one skips states and costs no more memory than a quick one.
    Snapshots run on asyncio's threads, as Starlette's may all be waiting for replies to actions.
    """
    sent = await asyncio.to_thread(board.snapshot)
    sent_s = time.monotonic()
    yield _event({**sent.head, "layout": layout}, sent.entries)
    while not stopping():
        await asyncio.sleep(_POLL_S)
        current = await asyncio.to_thread(board.snapshot)
        changes = {key: text for key, text in current.entries.items() if sent.entries.get(key) != text}
        changes |= dict.fromkeys(sent.entries.keys() - current.entries.keys(), "null")
        if changes or current.head["link"] != sent.head["link"] or time.monotonic() - sent_s >= _HEARTBEAT_S:
            sent, sent_s = current, time.monotonic()
            yield _event(current.head, changes)


def _event(head: dict[str, object], entries: dict[str, str]) -> str:
    """The entries are JSON already."""
    body = ",".join(f"{to_json(key)}:{text}" for key, text in entries.items())
    return f'data: {to_json(head)[:-1]},"entries":{{{body}}}}}\n\n'
