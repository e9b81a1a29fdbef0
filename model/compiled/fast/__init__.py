"""The fast path: the stock round on arrays, in kernels, with shortcuts that keep its distribution.

It is used when the scheduler and the players are ours, and the rule keeps no state.
`runner.FastRounds` is the way in. Among the kernels, read `rounds` first:

    updaters    who reconsiders this round
    walk        walks every chain, with `hops` and `counting`, in vectors of eight (`simd`)
    pruning     walks only the chains that can reach a payoff that will be read
    decisions   asks the compiled rule about each updater
    players     commits a change of strategy

`state` and `adjacency` hold the arrays, `set_up` makes them, and `jit` has the kernels compiled.
Why each shortcut is exact is said where it is taken.
"""
