import os
from contextlib import ExitStack

import pytest

from tests.support.running_line import RunningLine

# Half a real second of lead holds on a loaded machine, and costs a fast line only 50 s of its own time.
FAST = {"time_scale": 100, "lead_s": 0.5, "time_limit_s": 0.1}


@pytest.fixture
def new_line(programs, broker):
    """`new_line(**settings)` gives a RunningLine in fast time, with nothing started yet.

    `patch` is Python that runs in the controller's process before the controller does.
    """

    def new_line(line=None, patch="", **settings):
        if patch:
            (programs.folder / "sitecustomize.py").write_text(patch)
            settings["env"] = {
                "PYTHONPATH": os.pathsep.join(
                    filter(None, (str(programs.folder), os.environ.get("PYTHONPATH")))
                )
            }
        return stack.enter_context(RunningLine(programs, broker, line, **FAST | settings))

    with ExitStack() as stack:
        yield new_line
