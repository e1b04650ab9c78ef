"""A job's claim on a station or a hoist, and the lag that two claims need. Every planner asks here."""

from typing import NamedTuple

import numpy as np

from controller.scheduling.jit.kernels import Ints, Row, inlined, inner, kernel, record
from controller.scheduling.motion.envelopes import Drive, Envelope, envelope_gap
from controller.scheduling.motion.gaps import Motion, duration_ms
from controller.scheduling.tables.line_tables import KNOWN_GAP_BITS, NONE, Equipment, decode, run_of

# A stretch of a railed hoist's path that is no planned move: its home, a committed segment or a stand.
HOLD = record(
    "hoist",
    "start_ms",
    "duration_ms",
    "from_mm",
    "to_mm",
    *Envelope._fields[1:],
    "sway_ms",  # No move that starts so long before it, or after its end, clashes with it.
    "clear_ms",  # Its end and that.
)

Lag = tuple[int, int, int]  # The two ends of an open interval, and the margin to keep from them.


class Claim(NamedTuple):
    """A stay lasts from before its enter until after its leave. Both times of a move count from its start."""

    resource: int  # A station, or for a move a hoist.
    kind: int  # NONE for a stay.
    job: int
    margin_ms: int
    before_ms: int
    after_ms: int


@inlined
def stay_claim(station: int, job: int, margin_ms: int, lower_ms: int, overhang_ms: int) -> Claim:
    return Claim(station, NONE, job, margin_ms, lower_ms, overhang_ms)


@inlined
def move_claim(hoist: int, job: int, margin_ms: int, kind: int, duration_ms: int) -> Claim:
    return Claim(hoist, kind, job, margin_ms, 0, duration_ms)


@inlined
def lag(equipment: Equipment, first: Claim, second: Claim) -> Lag:
    """The offsets at which two moves clash, or two stays in one station. There are none if low >= high.

    For moves the offset is the second's start less the first's. Of stays, either the second enters at least
    `high` after the first leaves, or the first enters at least `-low` after the second leaves.

    The margin counts once for each place between two hoists, and otherwise once.
    """
    margin_ms = _margin_ms(first, second)
    if first.kind == NONE:
        rest_ms = equipment.recovery_ms[first.resource] * (first.job != second.job)
        return (
            -second.after_ms - rest_ms - first.before_ms,
            first.after_ms + rest_ms + second.before_ms,
            margin_ms,
        )
    mixed = np.uint64(first.kind * 1_000_003 + second.kind) * np.uint64(0x9E3779B97F4A7C15)
    known = equipment.known_gaps[mixed >> np.uint64(64 - KNOWN_GAP_BITS)]
    if known["first"] != first.kind + 1 or known["second"] != second.kind:  # Plus one: zeros match nothing.
        known["low_ms"], known["high_ms"], known["margins"] = _kind_lag(equipment, first.kind, second.kind)
        known["first"], known["second"] = first.kind + 1, second.kind
    return known["low_ms"], known["high_ms"], known["margins"] * margin_ms


@inlined
def gap(equipment: Equipment, first: Claim, second: Claim) -> tuple[int, int]:
    """The lag with its margin."""
    low_ms, high_ms, margin_ms = lag(equipment, first, second)
    return low_ms - margin_ms, high_ms + margin_ms


@kernel
def move_gap(equipment: Equipment, first: Claim, second: Claim) -> tuple[int, int]:
    """`gap` for Python. It leaves the known gaps alone, so any thread may ask."""
    low_ms, high_ms, margins = _kind_lag(equipment, first.kind, second.kind)
    margin_ms = margins * _margin_ms(first, second)
    return low_ms - margin_ms, high_ms + margin_ms


@inlined
def _margin_ms(first: Claim, second: Claim) -> int:
    """The smaller of the two, and none between a job's own claims on one resource."""
    if first.resource == second.resource and first.job == second.job:
        return 0
    return min(first.margin_ms, second.margin_ms)


@inner
def _kind_lag(equipment: Equipment, first: int, second: int) -> Lag:
    """With the number of margins in place of the margin."""
    hoist, source, target, motion = decode(equipment, first)
    other, other_source, other_target, other_motion = decode(equipment, second)
    if hoist != other:
        return _neighbour_lag(equipment, hoist, _loaded(equipment.hoists[hoist], motion), other, other_motion)
    approach_ms = equipment.hoists[hoist]["approach_ms"]
    there_ms = approach_ms + run_of(equipment, hoist, target, other_source)["empty_ms"]
    back_ms = approach_ms + run_of(equipment, hoist, other_target, source)["empty_ms"]
    return -duration_ms(other_motion) - back_ms, duration_ms(motion) + there_ms, 1


@inner
def lag_from_hold(equipment: Equipment, hold: Row, runs_ms: Ints, move: Claim) -> Lag:
    """`runs_ms` has the run from the hold to each station, and back. A hoist keeps no margin from its own."""
    hoist, source, target, motion = decode(equipment, move.kind)
    if hoist == hold["hoist"]:
        return -duration_ms(motion) - runs_ms[1, target], hold["duration_ms"] + runs_ms[0, source], 0
    held = Motion(hold["from_mm"], hold["to_mm"], 0, hold["duration_ms"], 0)
    envelope = Envelope(held, hold["speed_um_s"], hold["lead_ms"], hold["trail_ms"])
    low_ms, high_ms, margins = _neighbour_lag(equipment, hold["hoist"], envelope, hoist, motion)
    held_claim = move_claim(hold["hoist"], NONE, move.margin_ms, NONE, 0)
    return low_ms, high_ms, margins * _margin_ms(held_claim, move)


@inlined
def _loaded(hoist: Row, motion: Motion) -> Envelope:
    return Envelope(motion, hoist["loaded_speed_um_s"], hoist["lead_ms"], hoist["trail_ms"])


@inner
def _neighbour_lag(equipment: Equipment, number: int, envelope: Envelope, mover: int, motion: Motion) -> Lag:
    """From what one hoist does to another's move."""
    hoist, other = equipment.hoists[number], equipment.hoists[mover]
    if hoist["rail"] != other["rail"] or hoist["rail"] == NONE:
        return 0, 0, 0
    places, stations_mm = other["place"] - hoist["place"], equipment.position_mm[hoist["rail"]]
    speeds, pads_ms = (hoist["speed_um_s"], hoist["loaded_speed_um_s"]), (hoist["lead_ms"], hoist["trail_ms"])
    drive = Drive(*speeds, hoist["clearance_mm"], hoist["stops_at_stations"], hoist["lost_ms"], *pads_ms)
    low_ms, high_ms = envelope_gap(drive, stations_mm, envelope, _loaded(other, motion), places)
    return low_ms, high_ms, abs(places) * (low_ms < high_ms)
