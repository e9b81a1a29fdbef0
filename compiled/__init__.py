"""The compiled engine, which draws from exactly the same distribution as the agents engine.

docs/compiled-engine.md is the guide. `engine.CompiledEngine` is the way in. It has the run's code
translated (`translator`) and turned into machine code (`compilation`), ties that to the run's
arrays (`binding`), and plays it in one of two ways:

    translated_rounds   the scheduler's own round, step for step, for any code that compiles
    fast                the stock round with shortcuts, when only the rule is the user's

New code must first pass the `self_check`. Python stands in where it cannot go on; see `fallback`.
"""
