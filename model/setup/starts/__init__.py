"""Who starts with which strategy: by `shares`, by a `table`, or as one `mutant`."""
