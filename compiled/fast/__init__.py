"""The fast path: the stock round on arrays, in kernels, with shortcuts that keep its distribution.

It is used when the scheduler is ours, the players have fixed chances, and the rule keeps no state.
`runner.FastRounds` is the way in. Among the kernels, read `rounds` first:

    updaters    who reconsiders this round, among those on the `frontier`
    walk        walks every chain, with `hops` and `counting`, in vectors of eight (`simd`)
    reversal    walks only the chains that reach a payoff that will be read, found backward
    pruning     the same where ties have weights or directions, by thinning distant chains
    decisions   asks the compiled rule about each updater
    players     commits a change of strategy

`state` and `adjacency` hold the arrays, `set_up` makes them, and `jit` has the kernels compiled.
Why each shortcut is exact is said where it is taken.
"""
