"""Networks: which kinds exist (`catalogue`), how they are made or read, and how they are held.

Nothing here knows the game.
"""
