"""Keeps the work on orders out of the way of a command that is about to leave."""

_CLEAR_AHEAD_S = 0.06  # About the longest turn of the loop in a flood of orders.
_LONGEST_WAIT_S = 0.12  # In fast time a command is nearly always close, and orders must still get on.
_FEW_ITEMS = 10  # So little work delays no command, and its sender should not wait.


class RightOfWay:
    def __init__(self) -> None:
        self._until_s: float | None = None  # When the present wait ends at the latest.

    def commands_only(self, now_s: float, release_in_s: float, waiting_items: int) -> bool:
        """Whether orders, new plans and messages to the plant must sit this turn out."""
        crowded = waiting_items > _FEW_ITEMS and release_in_s < _CLEAR_AHEAD_S
        if crowded and self._until_s is None:
            self._until_s = now_s + _LONGEST_WAIT_S
        elif not (crowded and self.wait_left_s(now_s)):
            self._until_s = None
        return self._until_s is not None

    def wait_left_s(self, now_s: float) -> float:
        return 0.0 if self._until_s is None else max(0.0, self._until_s - now_s)
