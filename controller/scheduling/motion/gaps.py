"""The start offsets at which the motions of two hoists on one rail clash.

A gap is the open interval (low, high) of forbidden values of `second's start - first's start`. Its ends are
allowed, since uses may touch. It is exact: every whole offset outside it is possible, and none inside.

Two hoists clash if some instant of one motion and some instant of the other overlap on the rail by more than
a hoist can travel in the time between them. If no two motions clash then paths exist, and in whole ms and mm:
the taut string through the motions bends only at their corners, and is nowhere steeper than any other path.
"""

from typing import NamedTuple

from controller.model.units import NEVER_MS
from controller.scheduling.jit.kernels import inlined, inner

Gap = tuple[int, int]
NO_GAP: Gap = (0, 0)


class Motion(NamedTuple):
    """Stand at `from_mm`, travel straight, stand at `to_mm`. Any of the three may take no time."""

    from_mm: int
    to_mm: int
    before_ms: int  # Lift and drip, in a loaded move.
    travel_ms: int
    after_ms: int  # Lowering, in a loaded move.


# Start and end time, then start and end position, of a straight part of a motion.
_Piece = tuple[int, int, int, int]


@inner
def cruise_ms(distance_mm: int, speed_um_s: int) -> int:
    """The time along a straight line of the time-position plane, rounded up."""
    return -(-abs(distance_mm) * 1_000_000 // speed_um_s)


@inner
def motion_gap(first: Motion, second: Motion, places: int, speed_um_s: int, clearance_mm: int) -> Gap:
    """The forbidden offsets, or NO_GAP. `places` is the second hoist's place on the rail less the first's."""
    side = 1 if places > 0 else -1
    room_mm = abs(places) * clearance_mm
    highest_mm = max(side * first.from_mm, side * first.to_mm)
    if highest_mm + room_mm <= min(side * second.from_mm, side * second.to_mm):
        return NO_GAP
    low, high = 4 * NEVER_MS, -4 * NEVER_MS
    for behind in _pieces(first, side, room_mm):
        for ahead in _pieces(second, side, 0):
            if max(behind[2], behind[3]) > min(ahead[2], ahead[3]):
                piece_low, piece_high = _piece_gap(behind, ahead, speed_um_s)
                low, high = min(low, piece_low), max(high, piece_high)
    return low, high


@inlined
def duration_ms(motion: Motion) -> int:
    return motion.before_ms + motion.travel_ms + motion.after_ms


@inner
def _pieces(motion: Motion, side: int, shift_mm: int) -> tuple[_Piece, _Piece, _Piece]:
    """The motion's parts, mirrored by `side` so that the first hoist is always the one behind."""
    from_mm, to_mm = side * motion.from_mm + shift_mm, side * motion.to_mm + shift_mm
    arrive_ms = motion.before_ms + motion.travel_ms
    return (
        (0, motion.before_ms, from_mm, from_mm),
        (motion.before_ms, arrive_ms, from_mm, to_mm),
        (arrive_ms, arrive_ms + motion.after_ms, to_mm, to_mm),
    )


@inner
def _piece_gap(behind: _Piece, ahead: _Piece, speed_um_s: int) -> Gap:
    """The extremes lie where an end of one piece meets an end of the other, or is level with its slope."""
    low, high = 4 * NEVER_MS, -4 * NEVER_MS
    for end in range(2):
        for other in range(2):
            overlap_mm = behind[2 + end] - ahead[2 + other]
            if overlap_mm >= 0:
                offset_ms, escape_ms = behind[end] - ahead[other], cruise_ms(overlap_mm, speed_um_s)
                low, high = min(low, offset_ms - escape_ms), max(high, offset_ms + escape_ms)
        if min(ahead[2], ahead[3]) < behind[2 + end] < max(ahead[2], ahead[3]):
            early_ms, late_ms = _passes_ms(ahead, behind[2 + end])
            low, high = min(low, behind[end] - late_ms), max(high, behind[end] - early_ms)
        if min(behind[2], behind[3]) < ahead[2 + end] < max(behind[2], behind[3]):
            early_ms, late_ms = _passes_ms(behind, ahead[2 + end])
            low, high = min(low, early_ms - ahead[end]), max(high, late_ms - ahead[end])
    return low, high


@inner
def _passes_ms(piece: _Piece, position_mm: int) -> tuple[int, int]:
    """When a sloped piece passes a position, rounded down and rounded up."""
    scaled, length_mm = (piece[1] - piece[0]) * abs(position_mm - piece[2]), abs(piece[3] - piece[2])
    return piece[0] + scaled // length_mm, piece[0] - (-scaled // length_mm)
