"""The states of a job and of a command, as tables."""

from typing import NamedTuple

from controller.model.messages.equipment import ReportState
from controller.model.messages.plant import JobState


class JobRow(NamedTuple):
    state: JobState
    when: str  # The attribute of `TrackedJob` that must be set.
    waiting_for: str = ""  # Unless the job names something else.


# Until it has an outcome (completed, cancelled or aborted), a job is in the first state whose row fits.
JOB_STATES = (
    JobRow("cancelling", when="cancelling"),
    JobRow("held", when="held", waiting_for="a resume request"),
    JobRow("running", when="entered"),
    JobRow("scheduled", when="visits", waiting_for="its planned start"),
    JobRow("held", when="lost_its_plan"),
    JobRow("waiting", when="id", waiting_for="the planner"),
)

# The reports that move a command on, from each state. None is a command that was sent and has had no report.
# Any other report is a copy or has been overtaken.
COMMAND_STATES: dict[ReportState | None, tuple[ReportState, ...]] = {
    None: ("accepted", "started", "done", "completed", "failed", "cancelled"),
    "accepted": ("started", "done", "completed", "failed", "cancelled"),
    "started": ("done", "completed", "failed", "cancelled"),
    "done": ("completed", "failed", "cancelled"),
    "completed": (),
    "failed": (),
    "cancelled": (),
}
