"""The example gateway as a program, in which each station named in FAULTS breaks one rule."""

import json

from config.gateway import example_gateway as example

FAULTS = {
    "deaf": "answers a command at once",
    "fast-clock": "keeps the time",
    "garbles": "sends a status that can be read",
    "no-heartbeat": "repeats its status every 5 s",
    "no-greeting": "sends its status when a controller comes online",
    "unretained": "retains its status, and no report",
    "qos-0": "publishes only readable messages, at QoS 1",
    "eager": "starts nothing before its time, or without its load",
    "forgetful": "answers a copy with the latest report, unchanged",
    "strict": "ignores unknown keys and unreadable commands",
    "no-epoch": "refuses a lower epoch, and keeps what it accepted",
    "no-cancel": "drops a waiting command for good",
    "overtaken": "remembers a cancel that overtook its command",
    "meek": "ignores a cancel of a lower epoch",
    "no-expiry": "fails a command that has expired",
    "impatient": "keeps an accepted treat past its expiry",
}


class BrokenTank(example.Tank):
    def boot(self, host, port):
        publish = self._client.publish

        def publish_badly(topic, payload, qos, retain=False):
            body = json.loads(payload)
            body["time_ms"] += 9000 * (self.name == "fast-clock")
            body["state"] += "?" * (self.name == "garbles")
            publish(
                topic, json.dumps(body), qos * (self.name != "qos-0"), retain and self.name != "unretained"
            )
            if self.name == "no-heartbeat":
                self.status_due_s = float("inf")

        self._client.publish = publish_badly
        super().boot(host, port)

    def _see_controller(self, controller):
        if self.name != "no-greeting":
            super()._see_controller(controller)

    def _take(self, command):
        cancels = command["cancels"] if command["kind"] == "cancel" else None
        ignored = {
            "deaf": True,
            "strict": "added_later" in command,
            "no-cancel": cancels,
            "overtaken": cancels not in (None, *self.memory["reports"]),
        }
        if self.name == "no-epoch" or (self.name == "meek" and cancels):
            self.memory["epoch"] = 0
        if self.name == "forgetful":
            self.memory["reports"].pop(command["command_id"], None)
        if not ignored.get(self.name):
            super()._take(command)

    def has_expired(self, command):
        return self.name != "no-expiry" and super().has_expired(command)

    def _await_load(self, treat):
        if self.name == "eager":
            self.report(treat["command_id"], "started")
        elif self.name == "impatient" and self.has_expired(treat):
            self.fail(treat["command_id"], "expired")
        else:
            super()._await_load(treat)


class BrokenHoist(example.Hoist):
    def fail(self, command_id, reason):
        """It does not flush its queue."""
        self.report(command_id, "failed", reason=reason, **self.readings())


if __name__ == "__main__":
    example.Tank, example.Hoist, example.REMEMBERED_OUTCOMES = BrokenTank, BrokenHoist, 100
    example.main()
