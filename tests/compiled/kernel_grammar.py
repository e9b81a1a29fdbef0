"""Random programs for the kernel compiler, and what Python makes of them.

The grammar goes beyond what compiles, since every program must be refused or be right. It is
typed loosely on purpose: now and then a number of one type stands where another is expected.
"""

import ast
import math
import warnings

import numpy as np

GRAMMAR = {
    "int": [
        *["x", "y", "v", "0", "1", "3", "-1", "-4", "7"] * 2,
        *["({int} + {int})", "({int} - {int})", "({int} * {int})", "(-{int})"],
        *["({int} // 3)", "({int} % 4)", "({int} >> 1)", "({int} << 3)"],
        *["({int} & {int})", "({int} | {int})", "({int} ^ {int})"],
        *["({int} and {int})", "({int} or {int})", "({int} if {test} else {int})"],
        *["min({int}, {int})", "max({int}, {int})", "int({float})", "({bool} + {bool})"],
        *["{array}[{index}]", "{array}[{index}]", "len({array})", "len({array})"],
    ],
    "uint": [
        *["u", "w", "uint64(4)"] * 2,
        *["({uint} + {uint})", "({uint} - {uint})", "({uint} * {uint})", "({uint} + 5)"],
        *["({uint} >> 3)", "({uint} << 61)", "({uint} // 7)", "({uint} % 5)", "({uint} ^ {uint})"],
        *["words[{index}]", "min({uint}, {uint})", "({uint} if {test} else {uint})"],
    ],
    "float": [
        *["z", "0.5", "-2.25", "0.0"] * 2,
        *["({float} + {int})", "({float} * {float})", "({int} / {int})", "({float} - {float})"],
        *["max({float}, {int})", "({float} or {int})", "np.floor({float})", "reals[{index}]"],
    ],
    "bool": [
        *["True", "False", "(x > y)", "(v == 0)"],
        *["({int} < {int})", "({uint} >= {uint})", "({float} != {int})", "({uint} > 3)"],
        *["({int} <= {int} < x)", "(not {test})", "({bool} and {bool})", "({bool} | {bool})"],
    ],
    "test": ["{bool}", "{int}", "{uint}", "{float}", "({int} and {uint})", "({float} or {bool})"],
    "index": ["0", "1", "-1", "-2", "x", "({int} % 3)", "({uint} % 3)", "{int}"],
    "array": ["a", "a", "a", "a[{int}:]", "a[:{int}]", "a[{int}:{int}]", "a[1:][:{int}]"],
    "statement": [
        *["v = {int}", "v += {int}", "w = {uint}", "z = {float}", "z = {int}", "x, y = y, {int}"],
        *["a[{index}] = {int}", "{array}[{index}] += {int}", "words[{index}] = {uint}"],
        *["reals[{index}] = {float}", "a[{index}] = {bool}", "a[0], a[1] = a[1], {int}"],
        *["if {test}:{block}", "if {test}:{block}\nelse:{block}", "if {test}:\n    return"],
        *["for v in range({int} % 5):{block}", "for v in range(-2, {int} % 7, 2):{block}"],
        "for v in range(4):\n    if {test}:\n        continue\n    a[v] += 1\n    if {test}:\n        break",
    ],
}
# Each of these was once compiled wrongly, or could be.
DOUBTFUL = {
    "int": [
        *["({int} // {int})", "({int} % {int})", "({int} // -2)", "({int} >> {int})", "(+{int})"],
        *["(~{int})", "(~{bool})", "{uint}", "{bool}", "({int} >> 70)", "len(a[::2])"],
    ],
    "uint": ["{int}", "({uint} + {int})", "({uint} if {test} else 0)", "(-{uint})"],
    "bool": ["({uint} > {int})", "({uint} > -1)", "({int} < {int} < a[{int}])"],
    "statement": [
        *["for v in range(4, 0, -1):{block}", "for v in range(0, 4, y):{block}"],
        *["if {test}:\n    v = {uint}", "if {test}:\n    w = 2"],
    ],
}
ARGUMENTS = [
    lambda values=values: (
        np.array([5, -3, 0, 8, 2]),
        np.array([2**64 - 3, 6, 2**63], np.uint64),
        np.array([1.5, -0.25, 0.0]),
        *values,
    )
    for values in ((2, -3, np.uint64(9)), (0, 1, np.uint64(2**64 - 2)), (-1, 4, np.uint64(0)))
]


class _Symbols(dict):
    def __init__(self, chance, depth):
        self.chance, self.depth = chance, depth

    def __missing__(self, symbol):
        deeper = _Symbols(self.chance, self.depth + 1)
        if symbol == "block":
            return ("\n" + deeper["statement"]).replace("\n", "\n    ")
        is_doubtful = symbol in DOUBTFUL and self.chance.random() < 0.015
        options = (DOUBTFUL if is_doubtful else GRAMMAR)[symbol]
        simple = [one for one in options if "{" not in one and self.depth > 3]
        return self.chance.choice(simple or options).format_map(deeper)


def program(chance):
    """The text of a function, which leaves its results in its three arrays."""
    body = ["v, w, z = 1, u, 0.5", *(_Symbols(chance, 0)["statement"] for _ in range(3))]
    body.append("a[4], words[0], reals[0] = a[4] + v + x, w, z")
    return (
        "def f(a, words, reals, x, y, u):" + "\n".join(["", *body]).replace("\n", "\n    ") + "\n"
    )


class Undefined(Exception):
    """Python raises an error, or needs an int of more than 64 bits."""


def _seen(value):
    """An array's item as a kernel reads it."""
    if isinstance(value, np.int64 | np.float64 | np.bool_):
        value = value.item()
    if type(value) is int and not -(2**63) <= value < 2**63:
        raise OverflowError
    return value


class _Watching(ast.NodeTransformer):
    def visit(self, node):
        node = self.generic_visit(node)
        is_read = isinstance(getattr(node, "ctx", ast.Load()), ast.Load)
        if isinstance(node, ast.Subscript | ast.BinOp | ast.Compare | ast.Call) and is_read:
            return ast.Call(ast.Name("seen", ast.Load()), [node], [])
        return node


def as_python(text, *arguments):
    """The three arrays, as lists, after Python has run the program."""
    tree = ast.fix_missing_locations(_Watching().visit(ast.parse(text)))
    exec(compile(tree, "", "exec"), scope := {"np": np, "math": math, "uint64": np.uint64})
    scope["seen"] = _seen
    try:
        with warnings.catch_warnings(action="ignore"):  # that a uint64 wraps round
            scope["f"](*arguments)
    except (ArithmeticError, IndexError, TypeError, ValueError) as error:
        raise Undefined from error
    return [one.tolist() for one in arguments[:3]]
