"""Fixtures that every test may use."""

import os
from contextlib import ExitStack

import pytest

from adapters.kernel_cache import fill_cache
from tests.support import brokers
from tests.support.listener import Listener
from tests.support.programs import Programs


def pytest_configure(config):
    try:
        os.environ["TEST_BROKER"] = brokers.broker_kind()  # Workers inherit the choice.
    except ValueError as error:
        raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Fill the kernels' cache before workers start, or each would compile for itself."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        fill_cache()


def pytest_collection_finish(session):
    """Without workers, compile only if a chosen test needs it."""
    needed = any("kernels" in getattr(item, "fixturenames", ()) for item in session.items)
    if needed and not hasattr(session.config, "workerinput") and not session.config.option.collectonly:
        fill_cache()


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"MQTT broker: {brokers.KINDS[brokers.broker_kind()].description}")


@pytest.fixture(scope="session")
def kernels():
    """Ask for this to have the kernels in their cache before any test, and its time-out, starts."""


@pytest.fixture
def broker():
    """A running broker of this test's own, with `url`, `access`, `stop`, `start` and `restart`."""
    with brokers.new_broker() as running:
        yield running


@pytest.fixture
def mosquitto(broker):
    """The same broker, for tests of what the embedded one cannot do."""
    if not broker.is_mosquitto:
        pytest.skip("needs Mosquitto, local or in a container")
    return broker


@pytest.fixture
def programs(tmp_path, kernels):
    """Starts `hoistline` commands: `programs.controller(line, broker)`, `programs.start("simulate", ...)`."""
    with Programs(tmp_path) as started:
        yield started
        for program in started.started:  # pytest shows this only if the test fails.
            print(f"--- {program.log_path.name}\n{program.output[-6000:]}")


@pytest.fixture
def listen(broker):
    """`listen(line_id)` gives a connected Listener."""
    with ExitStack() as stack:
        yield lambda line_id, topics=("#",): stack.enter_context(Listener(broker.access, line_id, topics))
