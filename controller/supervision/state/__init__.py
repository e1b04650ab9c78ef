"""What is known of a live line: its jobs, commands, equipment and timers, gathered in `LineState`.

A record marks itself for the journal when a field is assigned, so no caller has to remember to save it.
"""

from controller.supervision.state.commands import Action, OpenCommand, Stroke
from controller.supervision.state.equipment import EquipmentState, Trouble
from controller.supervision.state.line_state import LineState
from controller.supervision.state.tracked_job import Place, TrackedJob

__all__ = ["Action", "EquipmentState", "LineState", "OpenCommand", "Place", "Stroke", "TrackedJob", "Trouble"]
