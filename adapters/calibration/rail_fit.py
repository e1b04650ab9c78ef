"""Finds the speeds, ramps and settling that explain a rail's measured runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.calibration.estimates import TOLERANCE_MS, Estimate
from controller.model import physics
from controller.model.line import Line, Rail

# The unknowns, in units in which a run's time is nearly linear: seconds a metre empty, and the extra with a
# load; 1/acceleration + 1/braking; settling; and by how much lift and lower together are longer than filed.
_PACE, _LOADED_PACE, _RAMPS, _SETTLE, _HANDLING = range(5)
_LEAST = np.array([0.01, 0, 0, 0, -np.inf])
_MOST = np.array([500, 500, 1000, 600, np.inf])
_NUDGE = 0.05
_ROUNDS = 12
# A run that the figures miss by much costs 1, so a figure is changed only if that explains two or more runs.
_COST_OF_A_CHANGE = np.array([1.5, 1.45, 1.3, 1.4, 1.2])
_MISS_MS = 3 * TOLERANCE_MS

Figures = NDArray[np.float64]


class Observed(NamedTuple):
    distance_mm: int
    loaded: bool
    estimate: Estimate
    handling_ms: int | None = None  # The filed lift and lower, if the estimate is of a whole transfer.


def fit_rail(rail: Rail, observed: Sequence[Observed]) -> Rail:
    """Tries each choice of figures to change, and takes the one that explains most with fewest changes."""
    known = [each for each in observed if each.estimate.ms is not None]
    ramps = sum(1e6 / um_s2 for um_s2 in rail.ramps_um_s2 or ())
    pace, loaded_pace = 1e6 / rail.speed_um_s, 1e6 / rail.loaded_speed_um_s
    filed = np.array([pace, loaded_pace - pace, ramps, rail.settle_ms / 1000, 0])
    best_cost, best = _cost(rail, known, filed), filed
    for choice in range(1, 2 ** len(filed)):
        free = [unknown for unknown in range(len(filed)) if choice >> unknown & 1]
        if (price := _COST_OF_A_CHANGE[free].sum()) < best_cost:
            figures = _least_error(rail, known, filed, free)
            if (cost := _cost(rail, known, figures) + price) < best_cost:
                best_cost, best = cost, figures
    return _rail_with(rail, best, rounded=True) if (best != filed)[:_HANDLING].any() else rail


def _rail_with(rail: Rail, figures: Figures, rounded: bool = False) -> Rail:
    def micro(value: float) -> int:
        return max(1000, round(1e6 * (float(f"{value:.4g}") if rounded else value)))

    acceleration, braking = rail.ramps_um_s2 or (1, 1)
    ramps = None
    if figures[_RAMPS] > _NUDGE / 2:
        both = (acceleration + braking) / figures[_RAMPS]
        ramps = (micro(both / braking), micro(both / acceleration))
    return replace(
        rail,
        speed_um_s=micro(1 / figures[_PACE]),
        loaded_speed_um_s=micro(1 / (figures[_PACE] + figures[_LOADED_PACE])),
        ramps_um_s2=ramps,
        settle_ms=int(round(1000 * figures[_SETTLE], -1 if rounded else 0)),
    )


def _errors_ms(rail: Rail, observed: Sequence[Observed], figures: Figures) -> Figures:
    bare = Line("", (_rail_with(rail, figures),), (), ())
    return np.array(
        [
            each.estimate.error_ms(
                physics.run_ms(bare, rail.id, 0, each.distance_mm, loaded=each.loaded)
                + (0 if each.handling_ms is None else each.handling_ms + 1000 * figures[_HANDLING])
            )
            for each in observed
        ],
        dtype=np.float64,
    )


def _cost(rail: Rail, observed: Sequence[Observed], figures: Figures) -> float:
    return float(np.minimum(np.abs(_errors_ms(rail, observed, figures)) / _MISS_MS, 1).sum())


def _least_error(rail: Rail, observed: Sequence[Observed], filed: Figures, free: list[int]) -> Figures:
    """Gauss-Newton steps. Each run weighs less the more it is missed, so that an odd one does not pull."""
    figures = filed.copy()
    for _ in range(_ROUNDS):
        errors_ms = _errors_ms(rail, observed, figures)
        nudged = (_errors_ms(rail, observed, figures + _NUDGE * np.eye(len(filed))[n]) for n in free)
        slopes = np.column_stack([(each - errors_ms) / _NUDGE for each in nudged])
        weights = 1 / np.sqrt(np.maximum(np.abs(errors_ms), TOLERANCE_MS / 4))
        step = np.linalg.lstsq(slopes * weights[:, None], -errors_ms * weights, rcond=1e-3)[0]
        figures[free] = np.clip(figures[free] + step, _LEAST[free], _MOST[free])
    return figures
