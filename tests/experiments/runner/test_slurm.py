"""The manual's recipe for Slurm, on the real dask-jobqueue, with a mock of sbatch and scancel."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[3] / "docs/experiments.md"
# A job is a process group, which is killed at its walltime.
SBATCH = """#!/bin/sh
cp "$1" "job-$$.sh"
setsid timeout -s KILL 45 bash "job-$$.sh" >"job-$$.log" 2>&1 &
echo "Submitted batch job $!"
"""
SCANCEL = '#!/bin/sh\nkill -KILL -"$1" 2>/dev/null\nexit 0\n'
WORK = """
        from glob import glob
        jobs = 0
        while jobs < 3:  # so the last sweep begins after two jobs have retired
            jobs = len(glob("job-*.sh"))
            sweep(n=50, runs=20, rounds=50, engine="agents", client=client)
"""


@pytest.mark.statistical  # for its length
@pytest.mark.skipif(not shutil.which("setsid"), reason="needs Linux")
def test_a_sweep_outlasts_the_walltime(tmp_path):
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    [recipe] = re.findall(r"```python\n([^`]*SLURMCluster[^`]*)```", MANUAL.read_text("utf-8"))
    for real, brief in {
        '"110m"': '"25s"',
        '"4m"': '"2s"',
        "maximum_jobs=32": "maximum_jobs=1",
        "**job": "**job, scheduler_options={'host': '127.0.0.1', 'dashboard': False}",
    }.items():
        assert real in recipe
        recipe = recipe.replace(real, brief)
    script = "from upstream.experiments import sweep\n" + recipe[: recipe.index("        sweep(")]
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(
        [sys.executable, "-c", script + WORK],
        cwd=tmp_path,
        env=environment,
        timeout=200,
        check=True,
    )
    assert len(list(tmp_path.glob("job-*.sh"))) >= 3
