"""An MES that sends random orders, and operators who send random requests."""

from itertools import count

from controller.model.units import NEVER_MS
from tests.simulation.scenario import HOUR_MS, REQUEST_KINDS

MOST_OPEN_JOBS = 24
_UNDOING = {"hold": "resume", "pause": "resume", "disable": "enable"}


class People:
    def __init__(self, agenda, scenario, audit, client):
        self.working = True
        self.to_undo = 0
        self._agenda = agenda
        self._scenario = scenario
        self._audit = audit
        self._ask = client.ask
        self._ordering, self._requesting = scenario.random("orders"), scenario.random("requests")
        self._order_numbers, self._request_numbers = count(1), count(1)

    def start(self):
        self._agenda.after(1000, self._order)
        self._plan_request()

    def _order(self):
        if not self.working:
            return
        random, order_id = self._ordering, f"O{next(self._order_numbers)}"
        all_at_once = self._scenario.ordering == "at-once"
        loads = self._scenario.loads if all_at_once else random.choice((1, 1, 1, 2, 3, 5))
        routes = {f"{order_id}.{n}": random.choice(list(self._scenario.routes)) for n in range(1, loads + 1)}
        body = {"order_id": order_id, "jobs": [self._job(*item) for item in routes.items()]}
        if len(self._audit.open_jobs) < MOST_OPEN_JOBS:
            for job_id, route in routes.items():
                self._audit.job_ordered(job_id, self._scenario.routes[route])
            self._ask("order", body, lambda reply: self._audit.order_answered(reply, routes))
        if not all_at_once:
            self._agenda.after(random.randint(0, 2 * loads * self._scenario.ms_between_loads), self._order)

    def _job(self, job_id, route):
        random, now_ms, load_ms = self._ordering, self._agenda.now_ms, self._scenario.load_ms
        job = {"job_id": job_id}
        if route in self._scenario.line.recipes:
            job["recipe"] = route
        else:
            job["steps"] = [_step_spec(step) for step in self._scenario.routes[route]]
        if random.random() < 0.1:
            job["earliest_start_ms"] = now_ms + random.randint(0, load_ms // 2)
        if random.random() < 0.2:
            job |= {"due_ms": now_ms + random.randint(load_ms, 3 * load_ms), "priority": random.randint(1, 5)}
        return job

    def _plan_request(self):
        if per_hour := self._scenario.per_hour(REQUEST_KINDS):
            self._agenda.after(round(self._requesting.expovariate(per_hour) * HOUR_MS), self._request)

    def _request(self):
        if not self.working:
            return
        self._plan_request()
        random, line, now_ms = self._requesting, self._scenario.line, self._agenda.now_ms
        action = random.choice(self._scenario.chosen(REQUEST_KINDS))
        length_ms = random.randint(1000, self._scenario.load_ms // 3 + 1000)
        fields = {}
        if action in ("cancel", "hold"):
            if not self._audit.open_jobs:
                return
            fields = {"job_id": random.choice(list(self._audit.open_jobs))}
        elif action != "pause":
            fields = {"equipment": random.choice(random.choice((line.hoists, line.stations))).id}
        if action == "maintenance":
            from_ms = now_ms + random.randint(0, self._scenario.load_ms)
            fields |= {"from_ms": from_ms, "until_ms": from_ms + length_ms}
        notice_ms = fields.get("from_ms", now_ms) - now_ms
        subject = {key: fields[key] for key in ("job_id", "equipment") if key in fields}
        self._audit.disturb(action, 0 if action == "cancel" else length_ms, in_ms=notice_ms, **subject)
        self.to_undo += action in _UNDOING
        self._send_request(action, fields, lambda reply: self._undo_later(action, fields, length_ms))

    def _undo_later(self, action, fields, delay_ms):
        def undo():
            self.to_undo -= 1
            self._send_request(_UNDOING[action], fields, lambda reply: None)

        if action in _UNDOING:
            self._agenda.after(delay_ms, undo)

    def _send_request(self, action, fields, then):
        self._ask(
            "request", {"request_id": f"R{next(self._request_numbers)}", "action": action, **fields}, then
        )


def _step_spec(step):
    spec = {"process": step.process, "min_s": step.min_ms / 1000, "drip_s": step.drip_ms / 1000}
    return (
        spec | {"critical": step.critical} | ({"max_s": step.max_ms / 1000} if step.max_ms < NEVER_MS else {})
    )
