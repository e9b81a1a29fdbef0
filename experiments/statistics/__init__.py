"""From runs to estimates: which runs belong together, their intervals, and where curves cross."""
