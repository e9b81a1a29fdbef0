"""A class's tournament, as the command plays it by default."""

import tempfile
from pathlib import Path

from .footprint import wall_seconds
from .measure import SMALL

ENTRIES = 2 if SMALL else 30
ENTRY = '''
from upstream.agents import Strategy


class Entry{number}(Strategy):
    """Prefers neighbours who have given."""

    p, q = {p:.2f}, 1.0

    def choose_recipient(self, player):
        givers = [one for one in player.neighbours if one.given >= {floor}]
        return player.random.choice(givers or player.neighbours)
'''


def main() -> None:
    """Print the wall time. The entries' p runs from 0 to 0.8."""
    with tempfile.TemporaryDirectory() as folder:
        (entries := Path(folder, "entries")).mkdir()
        for number in range(ENTRIES):
            text = ENTRY.format(number=number, p=0.8 * number / (ENTRIES - 1), floor=number % 3)
            (entries / f"entry{number}.py").write_text(text, encoding="utf-8")
        line = f"tournament {entries} --seed 1 --out {folder}/page.html" + " --runs 2" * SMALL
        print(f"{ENTRIES} entries take {wall_seconds(line):.0f} s.")
