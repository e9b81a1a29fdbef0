"""Folders from releases before 1.4, which kept no list of the files that they wrote."""

import shutil
from fnmatch import fnmatchcase
from pathlib import Path

# By a pattern of names: some words, of which our file of that name has one.
SIGNS = {
    "*.png": [b"Matplotlib"],
    "*.pdf": [b"Matplotlib"],
    "*.npz": [b"round.npy", b"time_sums.npy"],
    "*.py": [b""],
    "constants.txt": [b" = "],
    "seed.json": [b'{"format": 1, "seed": '],
    "parameters.json": [b'"network_hash"'],
    "methods.md": [b"We simulated the model of upstream reciprocity"],
    "report.html": [b"Upstream: a replication"],
    "*results.csv": [b"rounds_played"],
    "series.csv": [b"_mean_degree"],
    "players.csv": [b"played,degree,payoff"],
    "summary.csv": [b"low,high", b"S1_low"],
    "failures.csv": [b"network_hash"],
    "design-played.csv": [b"design_row"],
    "claims.csv": [b"verdict"],
    "figure-*.csv": [b"source,target", b"low,high"],
}
HEAD = 2**16  # bytes of a table in which we look


def looks_like_ours(path: Path) -> bool:
    """Whether a file has the content that we give a file of its name, or none at all."""
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        content = file.read(HEAD if path.suffix == ".csv" else -1)
    signs = (sign for name, some in SIGNS.items() if fnmatchcase(path.name, name) for sign in some)
    return not content or any(sign in content for sign in signs)


def finish_earlier_saving(folder: Path) -> None:
    """Put the results in place that a `run` had saved when it was killed at its very end."""
    if (listing := folder / ".saved" / "files.json").exists():
        for path in [one for one in listing.parent.rglob("*") if one.is_file() and one != listing]:
            target = folder / path.relative_to(listing.parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        shutil.rmtree(listing.parent)
