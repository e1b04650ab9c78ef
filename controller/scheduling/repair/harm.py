"""What a repair weighs. The unit of harm is one millisecond too long in a safe station."""

# For each millisecond of overstay.
SAFE, ORDINARY, CRITICAL = 1, 10, 100
WEIGHTS = (CRITICAL, ORDINARY, SAFE)

BREACH_MS = 60_000  # Breaking a window at all counts as this much more overstay, so that few are broken.
DETOUR = 300_000
DRYING = 400_000  # More for a detour from a bath into a buffer, where the bath dries on the parts.
STRANDED = 10**12  # More than any overstay, so a load that has a way out takes it.
STRANDED_MS = 3_600_000  # A load with no way on is taken to wait this long.
STEP_UNDONE = 20_000

_LEAST_GAIN = 15_000


def is_worth_a_change(harm: int, new_harm: int) -> bool:
    """A plan is given up only for one that is clearly better, so that repairs do not flutter."""
    return new_harm == 0 < harm or new_harm + _LEAST_GAIN + new_harm % STRANDED // 20 < harm
