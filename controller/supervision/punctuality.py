"""Sizes the margins to how late the hoists really run, so that a punctual line pays for no jitter."""

from collections import deque
from dataclasses import replace

from controller.supervision.policy import Policy

_MOVES_REMEMBERED = 200
_FEWEST_STALLS_IGNORED = 2
_STEP_MS = 500


class Punctuality:
    """This is not stored: a restarted controller learns it again within a few moves."""

    def __init__(self, policy: Policy) -> None:
        self.margins = policy.margins
        self._policy = policy
        self._overruns_ms: deque[int] = deque(maxlen=_MOVES_REMEMBERED)
        self._learned_ms = 0

    @property
    def jitter_ms(self) -> int:
        """The overrun that nine moves in ten stay within. The rest are stalls, which a repair deals with."""
        ignored = max(_FEWEST_STALLS_IGNORED, len(self._overruns_ms) // 10)
        ordinary_ms = sorted(self._overruns_ms)[:-ignored]
        return max(0, ordinary_ms[-1]) if ordinary_ms else 0

    def note_move(self, overrun_ms: int) -> None:
        self._overruns_ms.append(overrun_ms)
        # Between two loads a hoist makes two moves, a travel and a transfer, and both may run late.
        wanted_ms = min(round(2 * self.jitter_ms / _STEP_MS) * _STEP_MS, self._policy.max_learned_margin_ms)
        # Narrowing waits for a clear gain, so that the margins do not flap.
        if wanted_ms > self._learned_ms or 2 * wanted_ms <= self._learned_ms:
            self._learned_ms, least = wanted_ms, self._policy.margins
            self.margins = replace(
                least, soak_ms=max(least.soak_ms, wanted_ms), move_ms=max(least.move_ms, wanted_ms)
            )
