"""From a rule and a `Player` class, as they are written, to machine code.

`entries.translate` is the way in, and docs/compiling.md explains the method. The translator is
one class in layers, each in a file: `emitter`, `arithmetic`, `containers`, `game`, `calls`,
`expressions`, `statements`. `prelude` holds Python's built-ins, in the Python that compiles.
"""
