"""The live picture of a model, for the app and for notebooks: `view` and its scripts."""
