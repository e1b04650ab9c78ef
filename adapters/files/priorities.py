"""The words that planners write for a priority, and the weight of lateness that each stands for."""

import re
import unicodedata

NORMAL = 2
_WORDS = {
    1: """low lowest niedrig gering basse bas faible baja bajo baixa bassa laag niski nízká düşük низкий 低
        低い 낮음""",
    NORMAL: """normal medium med standard regular routine mittel normale moyenne media média normaal
        normalny normální orta обычный средний 中 普通 一般 正常 通常 보통""",
    5: "high hoch haute haut élevée alta alto hoog wysoki vysoká yüksek высокий 高 高い 높음",
    10: """urgent rush hot critical asap expedite highest dringend eilig eilt sofort urgente spoed pilne
        acil срочно срочный 急 紧急 緊急 加急 急件 特急 至急 긴급""",
}
_WEIGHTS = {word: weight for weight, words in _WORDS.items() for word in words.split()} | {"very high": 10}
KNOWN_WORDS = "low, normal, high or urgent"


def weight_of(text: str) -> int | None:
    """Also for an ERP's `1 - High`, whose number is a rank and no weight."""
    word = unicodedata.normalize("NFKC", text[:40]).lower().strip("! ")
    return _WEIGHTS.get(re.sub(r"^\d+ ?[-=:.]? ?| priority$", "", word))
