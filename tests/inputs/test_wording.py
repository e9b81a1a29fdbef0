"""Python hears of its arguments, and the command line of its options."""

import ast
import re
from pathlib import Path

import pytest
from pasting import unquoted

from upstream.agents import InputError
from upstream.inputs.wording import argument, reword
from upstream.model import Parameters

ROOT = Path(__file__).parents[2]


def test_one_fault_in_two_dialects(upstream):
    Path("contacts.txt").write_text("20 a b\n40 c d\n")
    with pytest.raises(InputError, match="columns='2,3'"):
        Parameters(network="contacts.txt")
    assert "--columns 2,3" in unquoted(upstream("run --network contacts.txt").stderr)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("threshold --b-max 0.5", "--b-max must be above --b-min"),
        ("threshold --max-runs 1", "--max-runs must be at least"),
        ("sweep --networks 2 --network-seed 1", "give --networks or --network-seed"),
        ("sweep --workers 2 --scheduler x", "give --workers or --scheduler"),
        ("run --network erdos-renyi --largest-component", "--largest-component is for"),
        ("run --network-seed -1", "--network-seed must be at least 0"),
    ],
)
def test_the_command_line_names_options(upstream, line, said):
    assert said in upstream(line).stderr


@pytest.mark.parametrize("value", ["2,3", "O'Neil, `x`", 'a "b" \\', True, 7])
def test_values_come_through_whole(value):
    assert reword(f"<{argument('a', value)}>", lambda _, given: repr(given)) == f"<{value!r}>"


def test_the_library_never_names_an_option():
    packages = ("inputs", "networks", "agents", "model", "experiments")
    for path in (path for package in packages for path in (ROOT / package).rglob("*.py")):
        if "command_line(" in path.read_text("utf-8"):  # it writes a whole command, for methods.md
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                assert not re.search(r"(^|[ (])--[a-z]", str(node.value)), (path, node.lineno)
