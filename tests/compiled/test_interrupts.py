"""Ctrl-C at any moment: the run answers, and carries on as if it had not been disturbed."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
# An alarm with Ctrl-C's own handler strikes hundreds of times. A hang ends in a timeout.
SCRIPT = """
import random, signal, sys
from upstream.model import Parameters
from upstream.model.simulation import begin

parameters = Parameters(b=3, mutation=0.3, **eval(sys.argv[1]))
disturbed, calm = (begin(parameters, 1, "compiled") for _ in range(2))
disturbed.use_threads(2)
disturbed.play(5)
signal.signal(signal.SIGALRM, signal.default_int_handler)
interrupts = 0
while interrupts < 400:
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(0.0002, 0.004))
        disturbed.play(10**6)
    except KeyboardInterrupt:
        interrupts += 1
disturbed.play(1)
calm.play(disturbed.round)
assert (calm.codes == disturbed.codes).all()
assert (calm.engine.state.time_sums == disturbed.engine.state.time_sums).all()
"""


@pytest.mark.statistical
@pytest.mark.skipif(sys.platform == "win32", reason="needs alarms")
@pytest.mark.parametrize(
    "values",
    [
        {"n": 70_000, "rule": f"{EXAMPLES}/aspiration.py:aspiration"},
        {"n": 500, "player_class": f"{EXAMPLES}/fading.py:Fading"},
    ],
    ids=["threads", "own player"],
)
def test_every_interrupt_is_answered(values):
    values = values | {"rounds": 10**7, "average_from": 1}
    subprocess.run([sys.executable, "-c", SCRIPT, repr(values)], timeout=200, check=True)
