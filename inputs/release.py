"""Which release this is."""

from functools import cache


@cache
def version() -> str:
    """The installed version."""
    from importlib import metadata

    return metadata.version("upstream-reciprocity")
