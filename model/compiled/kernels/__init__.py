"""A small compiler for our own kernels: typed array code, written in Python, to LLVM's text.

    kinds         the types of values, and how Python's arguments are laid out in memory
    emitter       one function's instructions: conversions, arithmetic, loads and stores
    expressions   Python's expressions in those terms
    statements    its statements, and whole functions

Kernels follow C where Python and C differ. Integers have 64 bits and wrap round; a result is
unsigned if either operand is a `uint64`; an index is neither checked nor counted from the end;
`and` and `or` give a bool; a variable keeps the type of its first value; and nothing is allocated.
A user's code never comes here: `compiler` translates that, with Python's own meaning.
"""
