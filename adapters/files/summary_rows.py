"""Tells the totals and footers that an export puts among the jobs."""

import re
from collections.abc import Mapping

from adapters.files.cells import Cell, Row
from adapters.files.numbers import number_readings

_TOTAL = (
    r"(?:(?:grand|sub|sous)[ -]?)?totals?|sum|(?:zwischen|gesamt|end)?summe|gesamt(?:ergebnis)?"
    r"|ergebnis|insgesamt|[合总總小共累] ?[计計]|総計|汇总|[합총소] ?계"
    r"|total g[eé]n[eé]ral|total geral|totaux|somme|suma|soma|(?:sub)?totale|(?:sub|eind)?totaal|razem|celkem"
    r"|(?:genel )?toplam|итого|всего"
)
_IS_TOTAL = re.compile(rf"[\s*=-]*(?:{_TOTAL})[\s*=:\uff1a-]*", re.IGNORECASE)
_HAS_TOTAL = re.compile(rf"(?<![^\s*(])(?:{_TOTAL})(?![^\s*):\uff1a])", re.IGNORECASE)
_IS_FOOTER = re.compile(
    r"[-=_*+| ]{3,}|\(?\d+ (?:rows?|records?|jobs?|orders?|items?|lines?|zeilen|datensätze)\b.*"
    r"|(?:page|seite|página|pagina) \d+.*|[*\s-]*end of (?:report|list|file).*|[第共] ?\d+ ?[页頁条].*"
    r"|(?:printed|generated|exported|created|gedruckt|erstellt|records?|rows|count)[ :].*",
    re.IGNORECASE,
)
_LONGEST_LABEL = 100


def is_summary(row: Row, columns: Mapping[str, int], loads_above: float) -> bool:
    """A row with a job and a recipe is a job, unless that is called "Total" and adds up the others."""
    job, recipe, quantity = (row.get(columns.get(key, -1)) for key in ("job_id", "recipe", "quantity"))
    adds_up = quantity is not None and loads_above in numbers_in(quantity)
    labels = [cell for cell in row.values() if isinstance(cell, str) and len(cell) <= _LONGEST_LABEL]
    if len(labels) == len(row) and all(_IS_FOOTER.fullmatch(label) for label in labels):
        return True
    if job is None and recipe is None and adds_up:
        return True
    if job is None or recipe is None:
        # A description such as "total rework" does not make a job with no recipe a total.
        own = [cell for cell in (job, recipe) if cell is not None]
        return any(_HAS_TOTAL.search(label) for label in labels if not own or label in own)
    is_named = job in labels and bool(_IS_TOTAL.fullmatch(str(job)))
    counts_jobs = bool(numbers_in(recipe)) or (recipe in labels and bool(_IS_FOOTER.fullmatch(str(recipe))))
    return is_named and (adds_up or counts_jobs or recipe in (job, "-"))


def numbers_in(cell: Cell) -> list[float]:
    return list(number_readings(str(cell)).values())
