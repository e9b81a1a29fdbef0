"""The paper, again: what to run for each figure (`figures`), running it, and its claims."""
