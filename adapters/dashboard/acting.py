"""The routes that take input: signing in and out, and passing on an operator's requests and orders.

Each takes and gives JSON. The answer is the controller's reply, or `{"error": text}` if there is none.
"""

import asyncio
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError
from pydantic_core import from_json
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.requests import Request as HttpRequest
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from adapters.dashboard.board import Board
from adapters.dashboard.reading import legible
from adapters.dashboard.sessions import OperatorSessions, ScreenRefusal
from adapters.mqtt.asking import Forbidden, NoAnswer, ask
from adapters.mqtt.failures import LOGIN_REFUSED, BrokerUnreachable
from controller.model.input.ids import id_meant, is_legible
from controller.model.input.order_spec import OrderSpec
from controller.model.messages.plant import Request
from controller.model.mistakes import mistakes_from

MAX_BODY_BYTES = 32 * 1024
REPLY_PATIENCE_S = 10.0
_BODY_PATIENCE_S = 10.0

_Model = TypeVar("_Model", bound=BaseModel)


class _Credentials(BaseModel):
    name: str
    password: str = Field(repr=False)


def action_routes(board: Board, sessions: OperatorSessions) -> list[Route]:
    async def sign_in(request: HttpRequest, body: bytes) -> dict[str, Any]:
        try:
            given = _Credentials.model_validate_json(body)
        except ValidationError:  # Its text would repeat the password.
            raise ScreenRefusal(HTTPStatus.BAD_REQUEST, "Give a name and a password.") from None
        name, address = given.name.strip(), request.client.host if request.client else ""
        return {"name": name, "token": await run_in_threadpool(sessions.begin, name, given.password, address)}

    async def sign_out(request: HttpRequest, _: bytes) -> dict[str, Any]:
        sessions.end(_token(request))
        return {}

    async def requests(request: HttpRequest, body: bytes) -> dict[str, Any]:
        return await run_in_threadpool(_pass_on, board, sessions, _token(request), Request, body)

    async def orders(request: HttpRequest, body: bytes) -> dict[str, Any]:
        return await run_in_threadpool(_pass_on, board, sessions, _token(request), OrderSpec, body)

    handlers = {"/sign-in": sign_in, "/sign-out": sign_out, "/requests": requests, "/orders": orders}
    return [Route(path, _guarded(handler), methods=["POST"]) for path, handler in handlers.items()]


def _guarded(
    handle: Callable[[HttpRequest, bytes], Awaitable[dict[str, Any]]],
) -> Callable[[HttpRequest], Awaitable[Response]]:
    async def endpoint(request: HttpRequest) -> Response:
        try:
            _refuse_other_sites(request)
            return JSONResponse(await handle(request, await _body(request)))
        except ScreenRefusal as refusal:
            return JSONResponse({"error": str(refusal)}, refusal.status)

    return endpoint


def _refuse_other_sites(request: HttpRequest) -> None:
    """Browsers send Sec-Fetch-Site over TLS and to loopback, and it stays true behind a proxy."""
    headers = request.headers
    if "sec-fetch-site" in headers:
        own = headers["sec-fetch-site"] == "same-origin"
    else:
        own = "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
    if not own:
        raise ScreenRefusal(HTTPStatus.FORBIDDEN, "Only the dashboard's own page may send this.")
    # No form can send this type, and another site's script may not without our leave.
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise ScreenRefusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")


async def _body(request: HttpRequest) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(_BODY_PATIENCE_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BODY_BYTES:
                    raise ScreenRefusal(HTTPStatus(413), f"Send at most {MAX_BODY_BYTES} bytes.")
    except (TimeoutError, ClientDisconnect):
        raise ScreenRefusal(HTTPStatus.REQUEST_TIMEOUT, "The message did not arrive whole.") from None
    return body


def _token(request: HttpRequest) -> str:
    """Not in Authorization, which a proxy in front may use for a login of its own."""
    return request.headers.get("x-sign-in", "")


def _pass_on(
    board: Board, sessions: OperatorSessions, token: str, model: type[Request | OrderSpec], body: bytes
) -> dict[str, Any]:
    login = sessions.use(token)
    name = login.username or ""
    message = _signed(_read(model, body), name)
    # The broker would keep it for the controller's return, when the line may be in another state.
    if board.link().state != "online":
        raise ScreenRefusal(HTTPStatus.SERVICE_UNAVAILABLE, "Nothing was sent: the controller is not online.")
    try:
        reply = ask(login, board.topics, message, REPLY_PATIENCE_S, user=name)
    except Forbidden:
        is_order = isinstance(message, OrderSpec)
        right = "order loads" if is_order else "act on this line, only watch it"
        topic = board.topics.orders if is_order else board.topics.requests_by(name)
        text = f"{name} may not {right}: the broker's ACL does not let this login write {topic}."
        raise ScreenRefusal(HTTPStatus.FORBIDDEN, text) from None
    except NoAnswer as error:
        raise ScreenRefusal(HTTPStatus.GATEWAY_TIMEOUT, f"No reply: {error}.") from None
    except BrokerUnreachable as error:
        if LOGIN_REFUSED not in str(error):
            raise ScreenRefusal(HTTPStatus.BAD_GATEWAY, f"Nothing was sent: {error}.") from None
        sessions.end(token)
        raise ScreenRefusal(HTTPStatus.UNAUTHORIZED, "The broker no longer takes this login.") from None
    return dict(legible(reply.model_dump()))


def _read(model: type[_Model], body: bytes) -> _Model:
    try:
        return model.model_validate(_with_jobs_meant(from_json(body)))
    except ValidationError as error:
        cause = "; ".join(map(str, mistakes_from(error)[:5]))
    except ValueError:
        cause = "this is no JSON"
    raise ScreenRefusal(HTTPStatus.BAD_REQUEST, f"Nothing was sent: {cause}.")


def _with_jobs_meant(message: Any) -> Any:
    """An operator types or scans a job's id as the plant writes it."""
    if isinstance(message, dict):
        if isinstance(message.get("job_id"), str) and is_legible(message["job_id"]):
            message["job_id"] = id_meant(message["job_id"])
        if isinstance(message.get("jobs"), list):
            message["jobs"] = [_with_jobs_meant(job) for job in message["jobs"]]
    return message


def _signed(message: Request | OrderSpec, name: str) -> Request | OrderSpec:
    """An order has no field for who gave it, so the name goes into each job's description."""
    if isinstance(message, Request):
        return message.model_copy(update={"by": name})
    note = f"Ordered at the screen by {name}."
    jobs = [
        job.model_copy(update={"description": f"{note} {job.description}".strip()}) for job in message.jobs
    ]
    return message.model_copy(update={"jobs": jobs})
