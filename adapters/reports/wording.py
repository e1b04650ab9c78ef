"""The words that the table and the certificate share."""

from datetime import datetime

from adapters.reports.audit import AuditStep

SIMULATED = "SIMULATED: this is no record of real parts"


def named(written: str, safe: str) -> str:
    return safe if written == safe else f"{written} ({safe})"


def window(step: AuditStep) -> str:
    return f"{step.min_s}+" if step.max_s is None else f"{step.min_s}..{step.max_s}"


def window_verdict(step: AuditStep) -> str:
    if not step.outside_window_s:
        return "" if step.outside_window_s is None else "ok"
    return f"{'OVER' if step.outside_window_s > 0 else 'UNDER'} {abs(step.outside_window_s)} s"


def spell_limits(limits: tuple[float, float] | None) -> str:
    return f"{limits[0]:.15g}..{limits[1]:.15g}" if limits else ""


def limits_verdict(step: AuditStep, name: str) -> str:
    """Empty for a value that has no limits."""
    if step.measured[name].is_missing:
        return "MISSING"
    return " and ".join(step.limits_passed(name)).upper() or ("ok" if name in step.limits else "")


def spell_measured(step: AuditStep, name: str) -> str:
    values = step.measured[name]
    figures = {"min": values.min, "max": values.max, "mean": values.mean}
    spelt = " ".join(f"{key}={value:.6g}" for key, value in figures.items() if value is not None)
    return f"{name} {spelt or 'missing'}"


def clock(moment: datetime | None, received: datetime | None) -> str:
    """The time of day, with the date and the offset where they differ from those of the job's receipt."""
    if moment is None:
        return ""
    if received is None or moment.utcoffset() != received.utcoffset():
        return moment.isoformat(" ", "seconds")
    return f"{moment:%H:%M:%S}" if moment.date() == received.date() else f"{moment:%Y-%m-%d %H:%M:%S}"
