"""Before the first round: checking the parameters, the start, the players and a user's code."""
