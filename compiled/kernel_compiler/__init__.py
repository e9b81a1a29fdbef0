"""A small compiler for our own kernels: typed array code, written in Python, to LLVM's text.

    kinds         the types of values, and how Python's arguments are laid out in memory
    emitter       one function's instructions: conversions, arithmetic, loads and stores
    expressions   Python's expressions in those terms
    statements    its statements, and whole functions

It compiles a function with Python's meaning, or refuses it with a TypeError. An array's items count
as Python's own numbers, except that those of type `uint64` wrap round, as NumPy's do.

Some mistakes show only while a kernel runs, and there the result is undefined: an index out of
range, a division by zero, an int beyond 64 bits, an int beyond 53 bits that becomes a float, and a
number that an array of 64 bits cannot hold. With UPSTREAM_CHECK_KERNELS=1, kernels look for each
of these and raise an error. Two arrays that share memory must also be of one family in
`emitter.FAMILIES`.

A user's code never comes here: `translator` compiles that.
"""
