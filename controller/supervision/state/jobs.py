"""All accepted jobs. A job that changes is indexed anew, and queued for the journal and the bus."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from controller.model.messages.plant import MovedPromise
from controller.model.plan import JobPlan, Visit
from controller.supervision.state.records import Record, Records, Unsaved
from controller.supervision.state.tracked_job import TrackedJob

_PLAN_FIELDS = ("job", "visits", "revision", "cause", "first_plan", "waiting_for", "delayed_by")


@dataclass
class OpenOrder(Record):
    """An accepted order, or a request that has a job planned again, that has had no reply yet."""

    digest: str
    job_ids: tuple[str, ...]
    received_ms: int
    copies: int = 1
    moved: tuple[MovedPromise, ...] = ()
    request_result: str = ""


class Jobs(dict[str, TrackedJob]):
    """The unfinished jobs, by id."""

    def __init__(self, unsaved: Unsaved) -> None:
        self._unsaved = unsaved
        self.orders = Records[OpenOrder]("order", unsaved)
        self.finished: dict[str, TrackedJob] = {}
        self.in_line: dict[str, TrackedJob] = {}
        self.booked: dict[str, JobPlan] = {}
        self.queued: dict[str, TrackedJob] = {}  # To go into the next search.
        self.blocked: dict[str, TrackedJob] = {}  # To be tried again when the line changes.
        self.pressing: dict[str, TrackedJob] = {}  # Changed, and to be announced at once.
        self.unannounced: dict[str, TrackedJob] = {}  # Changed, and to be stored and announced in turn.
        # Loads that may now leave sooner than planned, and whether unstarted jobs must give way to them.
        self.hurried: dict[str, bool] = {}

    def add(self, tracked: TrackedJob) -> None:
        tracked.on_change = partial(self._note_change, tracked)
        self._index(tracked)
        self.save(tracked)

    def save(self, tracked: TrackedJob) -> None:
        self._unsaved[f"job/{tracked.id}"] = tracked

    def hurry(self, loads: Iterable[TrackedJob]) -> None:
        for tracked in loads:
            if tracked.postponed and tracked.postponed.since_ms:
                tracked.postponed, tracked.delayed_by = None, ""
            self.hurried.setdefault(tracked.id, False)

    def jump_the_queue(self, tracked: TrackedJob) -> None:
        self.hurried[tracked.id] = True

    def forget(self, job_id: str) -> None:
        del self.finished[job_id]
        self._unsaved[f"job/{job_id}"] = None

    def occupant(self, station: str) -> TrackedJob | None:
        return next((tracked for tracked in self.in_line.values() if tracked.station == station), None)

    def announce_at_once(self, tracked: TrackedJob) -> None:
        self.add(tracked)
        self.unannounced.pop(tracked.id, None)
        self.pressing[tracked.id] = tracked

    def next_to_announce(self) -> TrackedJob:
        tracked = self.unannounced.pop(next(iter(self.unannounced)))
        self.save(tracked)
        return tracked

    def correct_times(self, tracked: TrackedJob, visits: tuple[Visit, ...]) -> None:
        """Take in new times for moves that are made or commanded already. That is no news for the bus."""
        tracked.on_change = None
        tracked.visits = visits
        self.add(tracked)

    def _note_change(self, tracked: TrackedJob, field: str) -> None:
        """Thousands of plans can change at once. Unstarted ones may wait, as a restart repairs them."""
        if field in _PLAN_FIELDS and not tracked.entered and tracked.id not in self.pressing:
            self._index(tracked)
            self.unannounced[tracked.id] = tracked
        else:
            self.announce_at_once(tracked)

    def _index(self, tracked: TrackedJob) -> None:
        for index in (self.booked, self.queued, self.blocked):
            index.pop(tracked.id, None)
        if tracked.outcome:
            self.pop(tracked.id, None)
            self.in_line.pop(tracked.id, None)
            self.finished[tracked.id] = tracked
            return
        self[tracked.id] = tracked
        if tracked.entered:
            self.in_line[tracked.id] = tracked
        if tracked.visits:
            self.booked[tracked.id] = JobPlan(tracked.job, tracked.visits)
        else:
            (self.blocked if tracked.waiting_for else self.queued)[tracked.id] = tracked
