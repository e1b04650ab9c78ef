"""The faults of the controller's own host, and whether they keep it from the gateways.

While they do, the supervisor is told that the link is down. It then blames no gateway for its silence or for
commands that never left, and listens afresh before it goes on.
"""

import time
from collections.abc import Callable
from typing import Literal

from controller.supervision.interface import HostTrouble, Input, LinkChanged

Stall = Literal["disk_stalled", "host_stalled"]
_STALL_SHOWN_S = 15.0  # So that one that is over by the time anybody hears of it is still seen.


class HostTroubles:
    def __init__(self, tell: Callable[[Input], None]) -> None:
        self._tell = tell
        self._causes: dict[str, str] = {}
        self._stalled_s: dict[Stall, float] = {}  # When each kind of stall was last seen.
        self._linked = False
        self._held_up = False

    @property
    def linked(self) -> bool:
        """Whether the equipment's session stands."""
        return self._linked

    def cause(self, code: str) -> str:
        return self._causes.get(code, "")

    def report(self, trouble: HostTrouble) -> bool:
        """Passes on only its start and its end, since a cause may hold a figure that changes all the time."""
        is_news = bool(trouble.cause) != bool(self.cause(trouble.code))
        if is_news:
            self._causes[trouble.code] = trouble.cause
            self._tell(trouble)
        return is_news

    def change_link(self, change: LinkChanged) -> None:
        if change.connected != self._linked:
            self._linked = change.connected
            if not self._held_up:
                self._tell(change)

    def hold_up(self, trouble: HostTrouble) -> None:
        """No command can leave, until `go_on`."""
        if not self._held_up and self._linked:
            self._tell(LinkChanged(False, trouble.cause))
        self._held_up = True
        self.report(trouble)

    def stall(self, code: Stall, cause: str) -> None:
        self._stalled_s[code] = time.monotonic()
        self.hold_up(HostTrouble(code, cause))

    def go_on(self) -> bool:
        """Returns whether the supervisor now waits to hear from the gateways."""
        resumes, self._held_up = self._held_up and self._linked, False
        if resumes:
            self._tell(LinkChanged(True))
        return resumes

    def clear_old_stalls(self) -> None:
        for code, seen_s in self._stalled_s.items():
            if time.monotonic() - seen_s > _STALL_SHOWN_S:
                self.report(HostTrouble(code, ""))
