"""During a run: its state, the driver, the ties, records, checkpoints and Mesa's releases."""
