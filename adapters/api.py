"""Plan orders for a plating line, and verify plans.

This module is installed as the package `hoistline`. It is the whole public API: the packages `controller`
and `adapters` behind it are internal, and may change in any release.
"""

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
