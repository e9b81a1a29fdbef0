"""A user's own rule, player and scheduler: their `settings`, `state`, and when they `settle`."""
