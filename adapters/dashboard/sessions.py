"""Who is signed in. The broker checks each login, and its ACL decides what that login may do.

A sign-in is a random token that the page sends in a header. It is no cookie, so a browser never adds it to
another site's request, nor shows it to another port of this host.
"""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from http import HTTPStatus

from adapters.mqtt.access import BrokerAccess
from adapters.mqtt.connection import Connection
from adapters.mqtt.failures import LOGIN_REFUSED
from adapters.mqtt.topics import is_user_name

MAX_SESSIONS = 1000
FAILURE_WINDOW_S = 60
FAILURES_PER_NAME, FAILURES_PER_ADDRESS, FAILURES_IN_ALL = 5, 20, 500
_BROKER_PATIENCE_S = 5.0


@dataclass(frozen=True, slots=True)
class SignIn:
    """Turns the screen's actions on."""

    broker: BrokerAccess  # It must carry no client certificate, or the broker would take that for the login.
    idle_s: float = 900
    note: str = ""  # Shown where operators sign in.


class ScreenRefusal(Exception):
    """The text is a whole message for the operator."""

    def __init__(self, status: HTTPStatus, text: str) -> None:
        super().__init__(text)
        self.status = status


@dataclass(frozen=True, slots=True, eq=False)
class _SignInAttempt:
    time_s: float
    name: str
    address: str


def check_login(access: BrokerAccess) -> str:
    """Why the broker would not let this login in. Empty if it did."""
    answered = threading.Event()

    def failed(cause: str) -> None:
        if LOGIN_REFUSED in cause or connection.tried_all:
            answered.set()

    connection: Connection = Connection(access, on_connect=answered.set, on_disconnect=failed)
    with closing(connection.start()):
        answered.wait(_BROKER_PATIENCE_S)
        return "" if connection.connected else connection.failure or "no answer in time"


class OperatorSessions:
    """Any thread may call. A password stays in memory, to send requests with, until its sign-in ends."""

    def __init__(
        self,
        sign_in: SignIn,
        check: Callable[[BrokerAccess], str] = check_login,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.sign_in, self._check, self._monotonic_s = sign_in, check, monotonic_s
        self._lock = threading.Lock()
        self._logins: dict[str, tuple[BrokerAccess, float]] = {}  # By token, with its last use, oldest first.
        self._failures: deque[_SignInAttempt] = deque()

    def begin(self, name: str, password: str, address: str) -> str:
        """The new sign-in's token. Raises ScreenRefusal."""
        if not is_user_name(name):
            raise ScreenRefusal(
                HTTPStatus.BAD_REQUEST, "Give a name of up to 200 characters, with no / + or #."
            )
        attempt = self._admit(name.casefold(), address)
        login = replace(self.sign_in.broker, username=name, password=password)
        failure = self._check(login)
        if LOGIN_REFUSED in failure:
            raise ScreenRefusal(HTTPStatus.UNAUTHORIZED, "The broker does not know this name and password.")
        with self._lock:
            with suppress(ValueError):  # It may have aged out meanwhile.
                self._failures.remove(attempt)
            if failure:
                raise ScreenRefusal(HTTPStatus.BAD_GATEWAY, f"The broker cannot be asked: {failure}.")
            if len(self._logins) >= MAX_SESSIONS:
                del self._logins[next(iter(self._logins))]
            token = secrets.token_urlsafe(32)
            self._logins[token] = (login, self._monotonic_s())
            return token

    def use(self, token: str) -> BrokerAccess:
        """The token's login, whose idle time starts anew. Raises ScreenRefusal."""
        self.end_idle()
        with self._lock:
            if token not in self._logins:
                raise ScreenRefusal(
                    HTTPStatus.UNAUTHORIZED, "You are not signed in, or the sign-in has ended."
                )
            login, _ = self._logins.pop(token)
            self._logins[token] = (login, self._monotonic_s())
            return login

    def end(self, token: str) -> None:
        with self._lock:
            self._logins.pop(token, None)

    def end_idle(self) -> None:
        with self._lock:
            since_s = self._monotonic_s() - self.sign_in.idle_s
            self._logins = {token: entry for token, entry in self._logins.items() if entry[1] > since_s}

    def _admit(self, name: str, address: str) -> _SignInAttempt:
        """An attempt counts as failed until it succeeds, so that many at once gain nothing."""
        with self._lock:
            now_s = self._monotonic_s()
            while self._failures and self._failures[0].time_s <= now_s - FAILURE_WINDOW_S:
                self._failures.popleft()
            for failures, most in (
                ([failure for failure in self._failures if failure.name == name], FAILURES_PER_NAME),
                ([failure for failure in self._failures if failure.address == address], FAILURES_PER_ADDRESS),
                (self._failures, FAILURES_IN_ALL),
            ):
                if len(failures) >= most:
                    wait_s = math.ceil(failures[0].time_s + FAILURE_WINDOW_S - now_s)
                    text = f"Too many sign-ins have failed. Try again in {wait_s} s."
                    raise ScreenRefusal(HTTPStatus.TOO_MANY_REQUESTS, text)
            self._failures.append(_SignInAttempt(now_s, name, address))
            return self._failures[-1]
