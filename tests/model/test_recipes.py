"""The recipes of docs/contributing.md, each carried out in a copy of the source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import upstream.model
from upstream.model.setup.usercode.patches import DIGESTS, digest_of

PACKAGE = Path(upstream.model.__file__).parents[1]
FOLDERS = "inputs networks agents model compiled earlier experiments viz cli course examples"
BEGIN = """
import upstream.model
from upstream.model import Parameters, UpstreamModel, simulate
assert "copy" in upstream.model.__file__
ENGINES = "agents", "compiled"
"""
STAR = """def star(n, k, rng):
    return _link(np.zeros(n - 1, int), np.arange(1, n))


"""
FORMAT = """def read_pairs(text):
    listing = Listing("pairs")
    for one, other in text.decode().split()[1:]:
        listing.edge(one, other, Way.BOTH)
    return listing


from .listing import Way
READERS = {b"^PAIRS": read_pairs,"""
BUILT_IN = """def built_in_callable(x, /):
    return False


def built_in_pow("""


def test_the_fast_path_knows_the_files_that_it_repeats():
    """If you have edited one, this fails until the fast path follows; see `patches.DIGESTS`."""
    assert {name: digest_of(name) for name in DIGESTS} == DIGESTS


@pytest.fixture
def edited(tmp_path):
    """Makes the edits in a copy, and runs a program with that copy."""
    top = tmp_path / "copy" / "upstream"
    for folder in FOLDERS.split():
        shutil.copytree(PACKAGE / folder, top / folder)

    def run(edits, program):
        for name, old, new in edits:
            text = (top / name).read_text("utf-8")
            assert text.count(old) == 1
            (top / name).write_text(text.replace(old, new), "utf-8")
        cache = {"UPSTREAM_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(top.parent)}
        command = [sys.executable, "-W", "error::UserWarning", "-c", BEGIN + program]
        subprocess.run(command, env=os.environ | cache, cwd=tmp_path, check=True)

    return run


@pytest.mark.slow
def test_an_attribute_of_every_player_and_a_parameter(edited):
    field = 'bonus: float = parameter(0.0, number, "Added to wealth.", Role.CHANGEABLE)\n    '
    accounts = "self.received = self.given = self._chains = 0"
    edits = [
        ("model/parameters.py", "settings: Mapping", field + "settings: Mapping"),
        ("agents/player.py", "self.given = 0\n", "self.given = 0\n        self.wealth = 0.0\n"),
        ("agents/player.py", accounts, accounts + "; self.wealth += self.model.parameters.bonus"),
    ]
    program = """
from click.testing import CliRunner
from upstream.cli.main import main
from upstream.experiments import sweep
from upstream.viz.app.controls import CONTROLS, LIVE

for engine in ENGINES:
    values = dict(n=20, k=4, start="GC=1", rounds=5, bonus=2, changes="3:bonus=10", engine=engine)
    assert set(simulate(**values, record_players=True).players["wealth"]) == {26}
    model = UpstreamModel(**values, rounds_per_step=5)
    model.step()
    assert {one.wealth for one in model.players} == {26}
assert list(sweep(n=20, rounds=2, bonus="1:3:1", runs=1, workers=1)["bonus"]) == [1, 2, 3]
assert CliRunner().invoke(main, "run --n 20 --rounds 2 --runs 1 --bonus 2".split()).exit_code == 0
assert CONTROLS["bonus"].label == "Bonus" and "bonus" in LIVE
"""
    edited(edits, program)


@pytest.mark.statistical
def test_a_rule_a_measure_a_network_a_format_and_a_built_in(edited):
    rule = "def relent(player):\n    return Lesson(player, player.model.strategies['GC'])\n\n\n"
    measure = "def busiest(model):\n    return max(one.degree for one in model.players)\n\n\n"
    edits = [
        ("agents/rules.py", "RULES: dict[str, Rule] = {", rule + "RULES = {'relent': relent, "),
        ("model/measures.py", "SHIPPED = {", measure + "SHIPPED = {'busiest': busiest} | {"),
        ("networks/generators.py", "def _link(", STAR + "def _link("),
        ("networks/catalogue.py", "KINDS = {", "KINDS = {'star': Kind('star', _fewer_than_n),"),
        ("networks/reading/formats.py", "READERS: dict[bytes, Reader] = {", FORMAT),
        ("compiled/translator/prelude/arithmetic.py", "def built_in_pow(", BUILT_IN),
    ]
    program = """
for engine in ENGINES:
    values = dict(network="cycle", n=20, start="CD=1", updates=20, rounds=5, engine=engine)
    result = simulate(**values, rule="relent", measures="busiest")
    assert (result.fractions["GC"], result.measures) == (1, {"busiest": 2})
    result = simulate(network="star", n=20, k=2, measures="busiest", rounds=1, engine=engine)
    assert result.measures == {"busiest": 19}

from pathlib import Path
Path("pairs.txt").write_text("PAIRS ab bc cd")
assert Parameters(network="pairs.txt").n == 4

Path("own.py").write_text('''
from upstream.agents import Player
class Odd(Player):
    def starts_chain(self):
        return not callable(self.degree)
''')
values = dict(network="cycle", n=20, p=0, rounds=1, record_players=True)
result = simulate(**values, player_class="own.py:Odd", engine="compiled")
assert set(result.players["given"]) == {1}
"""
    edited(edits, program)
