"""Seeded random numbers for kernels. The state is an array, so each search has its own on any thread."""

import math

import numpy as np

from controller.scheduling.jit.kernels import Ints, Table, inlined, inner


def new_dice(seed: int, lane: int) -> Table:
    """Only the first word is used. The rest keeps two searches' states out of one cache line."""
    return np.random.SeedSequence([seed % 2**64, lane]).generate_state(16, np.uint64) | np.uint64(1)


@inlined
def uniform(dice: Table) -> float:
    """From 0 up to 1, by Marsaglia's xorshift."""
    state = dice[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    dice[0] = state
    return float(state >> np.uint64(11)) / 2.0**53


@inlined
def below(dice: Table, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def exponential(dice: Table) -> float:
    return -math.log(1.0 - uniform(dice))


@inner
def shuffle(dice: Table, values: Ints, first: int, end: int) -> None:
    for place in range(first, end - 1):
        other = place + below(dice, end - place)
        values[place], values[other] = values[other], values[place]
