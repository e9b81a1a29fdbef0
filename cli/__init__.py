"""The `upstream` command: one module a command, with no logic of its own."""
