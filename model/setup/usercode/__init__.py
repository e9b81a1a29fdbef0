"""What we know of a user's own rule, player and scheduler, without running them.

    settings      the numbers that can be set and swept
    description   which code a run plays, as the translator needs to know it
    patches       whether somebody has replaced a method of ours
    attributes    which columns the players' table gets

What the code *does* is known to the translator alone; see `compiled.compiler`.
"""
