"""tests/benchmarks/promises.py stops each hoist at many more moments."""

import json

from tests.support.command_line import hoistline


def test_a_load_in_a_buffer_is_not_passed_over_while_the_line_catches_up(kernels):
    fault = "hoist-failure,on=H2,at=8911,for=120"
    trial = hoistline("trial", "pcb-copper", "pcb-copper-mix30", "--loads", "24", "--fault", fault, "--json")
    figures = json.loads(trial.stdout)
    assert figures["completed"] == 24 and figures["worst_slip_s"] <= 600
