"""Starts a line's controller: the journal, the broker, the kernels, and the claim to the line."""

import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress

from adapters.journal import Journal, JournalError
from adapters.mqtt.embedded import embedded_broker
from adapters.mqtt.topics import Topics
from adapters.service.clock import CLOCK_KEY, THIS_HOST, HostClocks, SteadyClock
from adapters.service.endpoints import serving_endpoints
from adapters.service.errors import LineTaken, Misconfigured, ServiceError
from adapters.service.host import SUSPECTS_KEY, Host
from adapters.service.kernels import warming_up
from adapters.service.line_file import LineFile
from adapters.service.logs import log, logging_to_stderr
from adapters.service.metrics import Health, Metrics
from adapters.service.rival_watch import Lookout, Rank
from adapters.service.settings import MAX_TRUE_TIME_SCALE, Settings
from adapters.service.settings_sources import stray_variables
from controller.model.line import Line
from controller.model.mistakes import InputError
from controller.supervision.policy import Policy

_EPOCH_KEY = "epoch"
_COMFORTABLE_LEAD_MS = 80


def run_controller(
    line: Line,
    settings: Settings,
    stopping: Callable[[], bool],
    clocks: HostClocks = THIS_HOST,
    reread: Callable[[], Line] | None = None,
) -> int:
    """Run until told to stop, and return the exit status. Raises InputError for a bad setting.

    `reread` reads the line file again, for a `reload` request.
    """
    in_hand: list[str] = []
    with logging_to_stderr(settings.log_level, line.id):
        try:
            with ExitStack() as stack:
                host = _prepare(stack, LineFile(line, reread), settings, clocks, in_hand)
                _serve(host, stack.enter_context(warming_up()), stopping)
        except InputError:
            raise
        except (ServiceError, JournalError) as error:
            log.error("stopped", cause=str(error))
            return error.exit_status if isinstance(error, ServiceError) else Misconfigured.exit_status
        except Exception:
            log.exception("crashed")
            _note_suspects(line, settings, in_hand)
            return ServiceError.exit_status
        log.info("stopped")
        return 0


def _prepare(
    stack: ExitStack, line_file: LineFile, settings: Settings, clocks: HostClocks, in_hand: list[str]
) -> Host:
    line = line_file.in_force
    access = None if settings.broker is None else settings.access(settings.broker)
    journal = stack.enter_context(Journal(settings.state_dir, line.id))
    clock = SteadyClock(settings.time_scale, journal.meta(CLOCK_KEY), clocks)
    log.info("starting", state_dir=str(settings.state_dir), replanning=settings.replanning)
    if strays := stray_variables():
        log.warning("unknown_variables_ignored", names=strays)
    _warn_of_fast_time(settings)
    metrics, health, woken = Metrics(), Health(), threading.Event()
    if settings.metrics_port is not None:
        stack.enter_context(serving_endpoints(settings.metrics_host, settings.metrics_port, metrics, health))
    if access is None:
        url = stack.enter_context(embedded_broker(settings.embedded_port))
        access = settings.access(url)
        hint = f"no --broker was given, so a broker for trials runs on loopback; reach it with --broker {url}"
        log.warning("embedded_broker_started", broker=url, hint=hint)
    topics = Topics(line, access.root)
    lookout = stack.enter_context(Lookout(access, topics, woken.set))
    return Host(line_file, settings, access, topics, journal, clock, lookout, metrics, health, woken, in_hand)


def _warn_of_fast_time(settings: Settings) -> None:
    if settings.time_scale == 1:
        return
    policy = settings.policy()
    if policy.lead_ms > Policy().lead_ms:
        log.warning(
            "lead_stretched",
            cause=f"commands expire after {policy.grace_ms / 1000:g} s of line time, which hides lateness",
            hint=f"for a real line's, leave lead_s out and keep time_scale to {MAX_TRUE_TIME_SCALE} or less",
        )
    elif (real_ms := policy.lead_ms / settings.time_scale) < _COMFORTABLE_LEAD_MS:
        log.warning(
            "lead_short",
            cause=f"commands lead by {real_ms:.0f} real ms, so on a busy machine the line will fall behind",
            hint="if it does, lower time_scale, or give lead_s in real seconds",
        )


def _serve(host: Host, warm: Future[None], stopping: Callable[[], bool]) -> None:
    while rank := _claim_line(host, warm, stopping):
        from adapters.service.run_epoch import (
            serve_term,  # It brings numba, which the claim need not wait for.
        )

        log.info("line_claimed", epoch=rank.epoch, instance=rank.instance)
        outranked = serve_term(host, rank, stopping)
        if outranked and not stopping():
            # If the other one proves alive, the next claim is refused. If not, a higher epoch resumes.
            log.error("outranked", cause="a controller with a higher epoch spoke, so commands have stopped")
            host.metrics.connected.set(0)


def _claim_line(host: Host, warm: Future[None], stopping: Callable[[], bool]) -> Rank | None:
    """Wait until the kernels are warm and the line is free. None if told to stop first."""
    journal, lookout = host.journal, host.lookout
    line_id = host.line_file.in_force.id
    last = Rank(int(journal.meta(_EPOCH_KEY) or 0), journal.instance)
    while not stopping():
        if rival := lookout.rival():
            raise LineTaken(
                f"another controller runs the line {line_id} (instance {rival.instance!r:.40}, "
                f"epoch {rival.epoch}). Stop it first"
            )
        if not lookout.connection.alive:
            raise ServiceError("a network thread has died. Start the controller again")
        if warm.done() and lookout.line_is_free(last, private_broker=not host.settings.broker):
            warm.result()
            # The date keeps epochs rising even if both the journal and the broker's memory are lost.
            epoch = max(last.epoch + 1, lookout.highest_epoch + 1, int(time.time()))
            journal.set_meta(_EPOCH_KEY, str(epoch))
            host.metrics.epoch.set(epoch)
            return Rank(epoch, journal.instance)
        waiting_for = "listening for another controller" if warm.done() else "warming the kernels"
        host.health.pulse(lookout.connection.failure or waiting_for)
        time.sleep(0.02)
    return None


def _note_suspects(line: Line, settings: Settings, digests: list[str]) -> None:
    """The broker will deliver these again. Refusing them then keeps one order from crashing every restart."""
    if digests:
        with suppress(JournalError), Journal(settings.state_dir, line.id) as journal:
            journal.set_meta(SUSPECTS_KEY, json.dumps(digests))
            journal.commit()
