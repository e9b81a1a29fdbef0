"""The compiled engine: the scheduler's round on arrays, in Numba, with the same distribution.

Read `rounds` first. `updaters` says who reconsiders, `chains` walks all the help with `hops` and
`counting`, `nearby` walks only the help that can matter, and `rules` asks the rule. `state` and
`roads` hold the arrays, and `run` drives it all from Python. A user's own players take the plain
path of `in_order` and `own_run` instead. Rules and players are compiled from their Python: see
`programs`.

Why each shortcut is exact is said where it is taken, and in docs/performance.md.
"""
