import threading
from types import SimpleNamespace

from adapters.service.metrics import Metrics
from adapters.service.planning_threads import Planner, Student
from tests.support.waiting import wait_until


def test_a_repair_cancels_a_search_and_does_not_wait_for_it():
    search = SimpleNamespace(is_repair=False, time_limit_ms=50_000)
    repair = SimpleNamespace(is_repair=True, time_limit_ms=1000)
    search_may_end = threading.Event()
    budgets, finished, metrics = [], [], Metrics()

    def run(task, budget):
        budgets.append(budget)
        if task is search:
            search_may_end.wait()
        return task

    planner = Planner(50, finished.append, metrics, run)
    planner.start(search)
    wait_until(lambda: budgets)
    assert (budgets[0].time_limit_s, budgets[0].cancelled()) == (1, False)
    planner.start(repair)
    wait_until(lambda: finished)
    assert budgets[0].cancelled()
    search_may_end.set()
    wait_until(
        lambda: metrics.registry.get_sample_value("hoistline_planning_seconds_count", {"kind": "search"})
    )
    planner.close()
    assert [result.outcome for result in finished] == [repair]


def test_a_study_that_fails_does_not_stop_the_next(monkeypatch):
    begun, finished = [], []
    monkeypatch.setattr(
        "adapters.service.planning_threads.run_study", lambda study, _: begun.append(study) or 1 / study
    )
    student = Student(finished.append)
    student.start(0)
    wait_until(lambda: begun)
    student.start(4)
    assert wait_until(lambda: finished)[0].lesson == 0.25
    student.close()
