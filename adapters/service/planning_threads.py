"""Runs planning tasks, and studies of cyclic patterns, beside the loop."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from adapters.service.logs import log
from adapters.service.metrics import Metrics
from controller.scheduling.settings import Budget
from controller.scheduling.slots.study import Study, run_study
from controller.supervision.interface import PlanningFinished, StudyFinished
from controller.supervision.planning_task import Outcome, Task, run_task


class Planner:
    """Only the latest task counts. Repairs have a thread of their own, so they never wait for a search."""

    def __init__(
        self,
        time_scale: float,
        finished: Callable[[PlanningFinished], None],
        metrics: Metrics,
        run: Callable[[Task, Budget], Outcome] = run_task,
        hold_clock: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        self._hold_clock = hold_clock
        self._time_scale, self._finished, self._metrics, self._run = time_scale, finished, metrics, run
        self._latest: Task | None = None
        self._queues: dict[str, queue.SimpleQueue[Task | None]] = {
            kind: queue.SimpleQueue() for kind in ("search", "repair")
        }
        self._threads = [
            threading.Thread(target=self._work, args=(kind,), name=kind, daemon=True) for kind in self._queues
        ]
        for thread in self._threads:
            thread.start()

    @property
    def alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def start(self, task: Task) -> None:
        self._latest = task
        self._queues["repair" if task.is_repair else "search"].put(task)

    def close(self) -> None:
        self._latest = None
        for tasks in self._queues.values():
            tasks.put(None)

    def _work(self, kind: str) -> None:
        while (task := self._queues[kind].get()) is not None:
            if task is self._latest:
                self._plan(task, kind)

    def _plan(self, task: Task, kind: str) -> None:
        began_s = time.monotonic()
        budget = Budget(
            time_limit_s=task.time_limit_ms / 1000 / self._time_scale,
            elapsed_s=lambda: time.monotonic() - began_s,
            cancelled=lambda: task is not self._latest,
        )
        with self._hold_clock() if task.is_repair else nullcontext():
            outcome = self._run(task, budget)
        if not budget.cancelled():
            self._finished(PlanningFinished(outcome))
        self._metrics.planning.labels(kind).observe(budget.elapsed_s())


class Student:
    """Only the latest study counts. A study only advises, so one that fails is logged and no more."""

    def __init__(self, finished: Callable[[StudyFinished], None]) -> None:
        self._finished = finished
        self._latest: Study | None = None
        self._studies: queue.SimpleQueue[Study | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="study", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def start(self, study: Study) -> None:
        self._latest = study
        self._studies.put(study)

    def close(self) -> None:
        self._latest = None
        self._studies.put(None)

    def _work(self) -> None:
        while (study := self._studies.get()) is not None:
            if study is self._latest:
                self._study(study)

    def _study(self, study: Study) -> None:
        budget = Budget(cancelled=lambda: study is not self._latest)
        try:
            lesson = run_study(study, budget)
        except Exception:
            log.exception("study_failed")
            return
        if not budget.cancelled():
            self._finished(StudyFinished(lesson))
