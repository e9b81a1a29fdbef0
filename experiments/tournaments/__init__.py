"""A tournament of strategies that students have handed in.

    entries    finding and loading the files, and what their text alone shows
    referee    one run, in which an entry may only make its own choices
    watchdog   worker processes, whose deaths are traced to an entry
    playing    `tournament`, which puts these together

Only the workers ever run an entry's code.
"""

# The parameters that a tournament sets itself, or cannot carry.
NOT_TAKEN: tuple[str, ...] = (
    "strategies",
    "start",
    "zealots",
    "evolve",
    "mutation_size",
    "average_from",
    "stop",
)
NOT_TAKEN += ("player_class", "scheduler_class", "measures", "agent_reporters", "changes")
