"""A stored sweep never mixes runs of two versions of the code, however the edit is reached."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from upstream.agents import InputError, InputWarning
from upstream.experiments import sweep
from upstream.inputs.fingerprint import Fingerprint

# What a module defines, and how its player reaches a number from it. An edit turns 1.0 into 0.25.
CASES = {
    "module as an argument": ("import config\ndef give(c): return c.GIVE", "give(config)"),
    "module in a list": ("import config\nALL = [config]", "ALL[0].GIVE"),
    "module by getattr": ("import config", "getattr(config, 'GI' + 'VE')"),
    "import in a function": ("def give():\n from lib import config\n return config.GIVE", "give()"),
    "dotted import": ("def give():\n import lib.config\n return lib.config.GIVE", "give()"),
    "namespace": (
        "import config, types\nC = types.SimpleNamespace(f=lambda x=config.GIVE: x)",
        "C.f()",
    ),
    "defaultdict": ("import config, collections\nC = collections.defaultdict(config.give)", "C[0]"),
    "deque": ("import config, collections\nC = collections.deque([config.give])", "C[0]()"),
    "slots": ("import config\nclass S:\n __slots__ = ['x']\nC = S()\nC.x = config.GIVE", "C.x"),
    "vectorize": ("import config, numpy\nC = numpy.vectorize(lambda x, y=config.GIVE: y)", "C(1)"),
    "table": ("import config, pandas\nC = pandas.DataFrame({'p': [config.GIVE]})", "C.p[0]"),
    "function's attribute": ("import config\ndef f(): pass\nf.x = config.GIVE", "f.x"),
    "one of two": (
        "import config\nA, B = [1], [0]\nC = [A, B, A if config.GIVE == 1 else B]",
        "C[2][0]",
    ),
}


def write(folder, case, value):
    definitions, reading = CASES[case]
    config = f"GIVE = {value}\ndef give(): return {value}\n"
    player = (
        f"class Own(Player):\n def starts_chain(self): return self.random.random() < {reading}\n"
    )
    files = {"config.py": config, "lib/config.py": config, "lib/__init__.py": ""}
    files["idea.py"] = f"from upstream.agents import Player\n{definitions}\n{player}"
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


@pytest.mark.slow
def test_an_edit_shows_in_another_process_and_a_move_does_not(tmp_path):
    script = """
import sys
from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.loading import load
for folder in sys.argv[1:]:
    for name in ("lib", "lib.config"):
        sys.modules.pop(name, None)
    found = Fingerprint([load("player_class", f"{folder}/idea.py:Own")])
    print(found.digest, *found.unchecked)
"""

    def digests(name, value, hash_seed):
        for number, case in enumerate(CASES):
            write(tmp_path / name / str(number), case, value)
        command = [sys.executable, "-c", script, *(f"{name}/{x}" for x in range(len(CASES)))]
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output(
            command, cwd=tmp_path, env=environment, text=True
        ).splitlines()

    first, moved, edited = digests("a", 1.0, "1"), digests("b", 1.0, "2"), digests("c", 0.25, "1")
    assert first == moved
    assert all(len(line.split()) == 1 for line in first)
    assert [case for case, x, y in zip(CASES, first, edited, strict=True) if x == y] == []


def test_a_sweep_refuses_the_edit(upstream, tmp_path):
    values = {"player_class": "idea.py:Own", "n": 20, "rounds": 2, "engine": "agents", "workers": 1}
    write(tmp_path, "module as an argument", 1.0)
    sweep(out="out", runs=1, **values)
    write(tmp_path, "module as an argument", 0.25)
    with pytest.raises(InputError, match="GIVE"):
        sweep(out="out", runs=2, **values)


NUMBERS, FILE = (number for number in range(9)), Path("levels.csv")


def opaque(player):
    return None if NUMBERS and FILE and os.environ else open("levels.csv")


def test_what_cannot_be_fingerprinted_is_named_when_a_sweep_starts(tmp_path):
    with pytest.warns(InputWarning, match="cannot tell") as notices:
        sweep(rule=opaque, n=20, rounds=2, runs=1, engine="agents", workers=1, out=tmp_path)
    assert all(x in str(notices[0].message) for x in ("NUMBERS", "FILE", "environ", "through open"))


def test_lambdas_that_change_places_are_noticed():
    one, other = (lambda: 1), (lambda: 2)
    assert Fingerprint([[one, other]]).digest != Fingerprint([[other, one]]).digest
