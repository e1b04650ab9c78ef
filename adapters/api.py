"""Plan orders for a plating line, and verify plans.

This module is installed as the package `hoistline`. It is the whole public API: the packages `controller`
and `adapters` behind it are internal, and may change in any release.
"""

# ruff: noqa: E402

import importlib.util as _finding
from pathlib import Path as _Path

# A script's own folder comes first on Python's path, so a module there can hide one of those two.
for _name, _own_file in (("controller", "model/mistakes.py"), ("adapters", "offline.py")):
    _found = _finding.find_spec(_name)
    if _found and _found.origin and not (_Path(_found.origin).parent / _own_file).exists():
        raise ImportError(f"{_found.origin} hides hoistline's own package {_name!r}. Please rename it")

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from adapters.files.plans import HoistPath, Plan, PlannedJob, PlannedStep, read_plan
from adapters.files.problems import FileNote
from adapters.offline import NoPlanError, plan, verify
from controller.model.input.order_spec import OrderSpec as Order
from controller.model.line import Line
from controller.model.mistakes import InputError
from controller.scheduling.settings import SwarmSettings
from controller.verification import Violation

__all__ = [
    "FileNote",
    "HoistPath",
    "InputError",
    "Line",
    "NoPlanError",
    "Order",
    "Plan",
    "PlannedJob",
    "PlannedStep",
    "SwarmSettings",
    "Violation",
    "plan",
    "read_line",
    "read_order",
    "read_plan",
    "verify",
]
