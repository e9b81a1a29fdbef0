"""The `upstream` command, from a clone. With no arguments it runs the paper's experiment."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

PAPER_EXPERIMENT = ["run", "--runs", "5"]  # several, because GC does not win every run


def launch(arguments: list[str]) -> None:
    """Run the command with this Python if it has Upstream, else with the clone's own."""
    if importlib.util.find_spec("upstream"):
        from upstream.cli.main import main

        main(arguments, prog_name="python run.py")
    venv = Path(__file__).resolve().parent / ".venv"
    command = venv / ("Scripts/upstream.exe" if os.name == "nt" else "bin/upstream")
    if not command.exists():
        sys.exit("Upstream is not installed yet: run `make setup`, or `pip install .`")
    if os.name == "nt":
        sys.exit(subprocess.call([command, *arguments]))
    os.execv(command, [command, *arguments])


if __name__ == "__main__":
    launch(sys.argv[1:] or PAPER_EXPERIMENT)
