"""What a run came to, for people and for programs."""

from dataclasses import asdict
from typing import Any

from adapters.simulator.plant import Plant

LISTED_VIOLATIONS = 10


def summary_json(plant: Plant, elapsed_ms: int) -> dict[str, Any]:
    return {
        "line": plant.line.id,
        "elapsed_s": elapsed_ms / 1000,
        **asdict(plant.judge.tally),
        "in_line": plant.hall.floor.load_count,
        "violation_counts": dict(plant.judge.counts),
        "violations": [asdict(violation) for violation in plant.judge.violations],
    }


def summary_lines(plant: Plant, elapsed_ms: int) -> list[str]:
    judge, tally = plant.judge, plant.judge.tally
    loads = f"{tally.loaded} put in, {tally.unloaded} unloaded, {plant.hall.floor.load_count} in the line"
    kinds = ", ".join(f"{number} {kind}" for kind, number in judge.counts.most_common())
    rows = {
        "Line time": clock_text(elapsed_ms),
        "Loads": loads + (f", {tally.removed} removed by hand" if tally.removed else ""),
        "Transfers": tally.transfers,
        "Soaks": tally.soaks,
        "Faults injected": tally.faults,
        "Interlock stops": tally.interlock_stops,
        "Violations": kinds or "none",
    }
    listed = [f"  {violation}" for violation in judge.violations[:LISTED_VIOLATIONS]]
    return [f"{name:<17}{value}" for name, value in rows.items()] + listed


def clock_text(elapsed_ms: int) -> str:
    minutes, seconds = divmod(max(0, elapsed_ms) // 1000, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
