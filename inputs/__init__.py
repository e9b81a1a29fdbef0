"""Checking what users give us, and telling them what is wrong. It knows nothing of the model."""
