"""Which of the broker's addresses a connection tries next, and how soon."""

from adapters.mqtt.access import BrokerAccess

_FIRST_RETRY_S = 0.05
_LAST_RETRY_S = 1.0


class Rotation:
    """The addresses take turns. A connection stays with the one that works, also when another comes back."""

    def __init__(self, access: BrokerAccess) -> None:
        self._nodes = access.nodes
        self._turn = 0
        self._causes: dict[str, str] = {}
        self._retry_s = _FIRST_RETRY_S
        # A node that loses power closes no socket, and is missed only after two keep-alive periods.
        # With another to go to, it pays to give up sooner.
        self.keepalive_s, self.connect_within_s = (3, 2.0) if access.fallbacks else (10, 10.0)

    @property
    def node(self) -> BrokerAccess:
        return self._nodes[self._turn % len(self._nodes)]

    @property
    def all_failed(self) -> bool:
        return len(self._causes) == len(self._nodes)

    def move_on(self, cause: str, lasted_s: float, first_failure: bool) -> tuple[str, float]:
        """Note how an attempt ended. Returns the trouble with every address so far, and how long to wait."""
        if first_failure:
            self._causes = {}
        self._causes[self.node.url] = cause
        self._turn += 1
        if lasted_s > _LAST_RETRY_S:
            self._retry_s = _FIRST_RETRY_S
        elif self.all_failed:
            self._retry_s = min(self._retry_s * 2, _LAST_RETRY_S)
        if len(self._nodes) > 1:
            cause = "; ".join(f"{url}: {text}" for url, text in self._causes.items())
        return cause, self._retry_s / len(self._nodes)
