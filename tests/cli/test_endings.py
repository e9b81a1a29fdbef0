"""Every command says how it went, and values mean what people typed."""

import logging
import os
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from upstream.agents import InputError, InputWarning
from upstream.experiments import sweep
from upstream.experiments.runner import store
from upstream.experiments.runner.grid import values_of

pytestmark = pytest.mark.slow

TINY = "--n 20 --k 4 --rounds 3 --workers 1"
SMALL = {"n": 20, "k": 4, "rounds": 3, "runs": 2, "workers": 1, "seed": 1}
EXPERIMENTS = {
    "run": f"run {TINY}",
    "sweep": f"sweep {TINY} --runs 2",
    "fixation": f"fixation {TINY} --runs 2",
    "threshold": f"threshold {TINY} --max-runs 8 --tolerance 5",
    "sensitivity": f"sensitivity {TINY} --vary b=2:3 --samples 8",
}
CODE = """import sys
from upstream.agents import Player

class Quitter(Player):
    def starts_chain(self):
        if self.model.parameters.b > 1.2:
            sys.exit()
        return super().starts_chain()

def leaving(model):
    raise SystemExit(0)

def absent(model):
    return None
"""
lenient = pytest.mark.filterwarnings("default::upstream.agents.InputWarning")


@pytest.fixture(autouse=True)
def code(upstream):
    Path("own.py").write_text(CODE)


@lenient
@pytest.mark.parametrize("line", EXPERIMENTS.values(), ids=EXPERIMENTS)
@pytest.mark.parametrize("own", ["--player-class own.py:Quitter", "--measure own.py:leaving"])
def test_an_exit_in_a_users_code_is_a_failure_with_its_line(line, own, upstream):
    failed = upstream(f"{line} {own} --engine agents --out out")
    assert failed.exit_code == 1
    assert "SystemExit" in failed.stderr and "own.py, line" in failed.stderr


def test_the_other_runs_of_such_a_sweep_are_saved(upstream):
    upstream(
        f"sweep {TINY} --runs 2 --b 1.1,2 --player-class own.py:Quitter --engine agents --out out"
    )
    assert [set(pd.read_csv(f"out/{x}.csv")["b"]) for x in ("results", "failures")] == [{1.1}, {2}]


@lenient
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_measure_that_never_has_a_value_is_named(name, upstream):
    option = "--measure" if name in ("run", "fixation") else "--of"
    done = upstream(f"{EXPERIMENTS[name]} {option} own.py:absent --out out")
    assert "the measure absent was None or NaN" in done.stderr


@lenient
@pytest.mark.parametrize("line", EXPERIMENTS.values(), ids=EXPERIMENTS)
def test_a_seed_of_128_bits_is_stored_whole(line, upstream):
    line = f"{line} --seed {2**128 - 1} --network-seed {2**64 + 1} --out out"
    assert upstream(line).exit_code == 0
    results = Path("out/results.csv").read_text()
    assert upstream(line + " --overwrite" * line.startswith("run")).exit_code == 0
    assert Path("out/results.csv").read_text() == results
    assert str(2**128 - 1) in Path("out/methods.md").read_text("utf-8")


def change_store(statement):
    with closing(sqlite3.connect("out/runs.sqlite")) as database, database:
        assert database.execute(statement).rowcount


@pytest.mark.filterwarnings("ignore:some records")
@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE runs SET fractions = char(0) || fractions WHERE replicate = 0",
        "UPDATE runs SET fractions = CAST(x'ff00fe' AS TEXT)",
        "UPDATE runs SET fractions = replace(fractions, 'GC', 'GX')",
        "UPDATE runs SET fractions = '[1]', rounds_played = NULL",
        "UPDATE runs SET setting = 'x' || setting",
        "UPDATE measured SET about = substr(about, 9)",
        "UPDATE measured SET about = replace(about, 'CD_mean', 'CD_xxxx')",
        "UPDATE measured SET series = substr(series, 12)",
    ],
)
def test_a_run_whose_record_is_damaged_is_played_again(damage):
    values = SMALL | {"out": "out", "record_every": 1, "measures": "gini"}
    whole = sweep(**values)
    change_store(damage)
    assert sweep(**values).equals(whole)


def test_damage_is_reported():
    values = SMALL | {"out": "out", "player_class": "own.py:Quitter", "b": 1.1, "engine": "agents"}
    sweep(**values)
    change_store("UPDATE runs SET fractions = '{'")
    with pytest.warns(InputWarning, match="records in out/runs.sqlite are damaged"):
        sweep(**values)
    for name in ("code player_class Quitter", "seed"):
        change_store(f"UPDATE about SET value = '?' || value WHERE name = '{name}'")
        with pytest.raises(InputError, match=r"runs\.sqlite is damaged"):
            sweep(**values)


def test_a_wait_for_a_reader_of_the_store_is_announced(caplog):
    sweep(**SMALL, out="out")
    reader = sqlite3.connect("out/runs.sqlite", check_same_thread=False)
    rows = reader.execute("SELECT * FROM runs")
    next(rows)
    threading.Timer(2, lambda: (rows.close(), reader.close())).start()
    with caplog.at_level(logging.WARNING, "upstream"):
        assert len(sweep(**SMALL | {"runs": 3}, out="out")) == 3
    assert "another program that is reading out/runs.sqlite" in caplog.text


def test_a_series_beyond_the_limit_of_sqlite_is_stored_in_parts_or_refused_at_once(monkeypatch):
    values = SMALL | {"rounds": 400, "record_every": 1, "updates": 0}
    whole, connect = sweep(**values), store._connect

    def with_a_low_limit(folder):
        (database := connect(folder)).setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 5000)
        return database

    monkeypatch.setattr(store, "_connect", with_a_low_limit)
    for _ in range(2):
        assert sweep(**values, out="out").equals(whole)
    with pytest.raises(InputError, match="record_every must be at least 6 for 400 rounds"):
        sweep(**values, stop="never")


def test_odd_numbers_that_simulate_takes_are_swept():
    series = sweep(**SMALL, b=np.array(2.0), record_every=1e30, out="out")
    assert (set(series["b"]), set(series["round"])) == ({2}, {1, 3})


@pytest.mark.parametrize("rows", [0, 1, 5, 5.5])
@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_figures_table_that_was_cut_short_is_drawn_or_named(number, rows, upstream):
    name = f"figure-{number}.csv"
    lines = (Path(__file__).parents[2] / "docs/replication" / name).read_text().splitlines(True)
    Path(name).write_text("".join(lines[: int(rows) + 1]) + lines[6][:14] * (rows == 5.5))
    done = upstream(f"paper {number} --redraw .")
    assert (done.exit_code == 0 and rows) or (done.exit_code == 2 and name in done.stderr)


@pytest.mark.parametrize(
    ("option", "header"),
    [
        ("--network", "source,target"),
        ("--nodes", "name,age"),
        ("--start", "name,strategy"),
        ("--design", "b,p"),
    ],
)
def test_any_other_table_with_only_its_header_is_refused(option, header, upstream):
    Path("table.csv").write_text(f"{header}\n")
    assert upstream(f"sweep --rounds 2 --runs 1 --workers 1 {option} table.csv").exit_code == 2


@pytest.mark.skipif(sys.platform == "win32", reason="closes a descriptor after a fork")
def test_a_sweep_is_played_though_its_output_is_closed(spawn):
    line = f"{EXPERIMENTS['sweep']} --workers 2 --out out"
    process = spawn(line, stdout=None, preexec_fn=lambda: os.close(1))
    assert (process.wait(120), Path("out/plot.png").exists()) == (0, True)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--mutation 0,01", "write 0.01"),
        ("--updates 1,000", "write 1000"),
        ("--n 1,000,000", "write 1000000"),
        ("--b 1,050", "write 1050 or 1.050"),
        ("--mutation 0,01:0,05:0,01", "write 0.01"),
        ("--mutation 0.1,02", "leading 0"),
        ("--change 2:updates=1,000", "write 1000"),
        ("--change 1,000:b=2", "write 1000"),
    ],
)
def test_a_comma_inside_a_number_is_refused_with_the_spelling_to_use(options, advice, upstream):
    refused = upstream(f"sweep {options}")
    assert (refused.exit_code, advice in refused.stderr) == (2, True)


def test_lists_with_zeros_are_still_lists():
    assert values_of("mutation", "0,0.01,0.1") == ["0", "0.01", "0.1"]
    assert values_of("updates", "10,0,100") == ["10", "0", "100"]


@pytest.mark.parametrize(
    "grid",
    [
        {"changes": "20:b=1:100:0.01,30:c=1:100:0.01"},
        {"changes": {20: {"b": "1:100:0.01"}, 30: {"c": "1:100:0.01"}}},
        {"start": "GC=0:0.5:0.0001,CC=0:0.5:0.0001"},
        {"b": ",".join(["1:100:0.001"] * 10_000)},
        {"b": ["1:100:0.001"] * 10_000},
    ],
    ids=["changes as text", "changes", "start", "text", "list"],
)
def test_too_many_settings_are_refused_before_they_are_made(grid):
    with pytest.raises(InputError, match="100,000 settings"):
        sweep(grid)


@lenient
@pytest.mark.parametrize(
    "line",
    [
        "fixation --network net.csv --at each --runs 1 --rounds 2 --workers 1",
        "fixation --network net.csv --at each --runs 1 --rounds 2 --workers 1 --format csv",
        "network net.csv --nodes nodes.csv",
        "run --network net.csv --start nodes.csv --rounds 2",
    ],
)
def test_names_from_a_file_reach_the_terminal_without_their_escape_codes(line, upstream):
    name = "\x1b]0;x\x07\x1b[2Jdee"
    Path("net.csv").write_text(f"source,target\nann,{name}\nbob,{name}\ncy,{name}\n")
    rows = "".join(f"{one},{name}\n" for one in ("ann", "bob", "cy", name))
    Path("nodes.csv").write_text(f"name,strategy\n{rows}")
    output = upstream(line).output
    assert "dee" in output and not {"\x1b", "\x07"} & set(output)
