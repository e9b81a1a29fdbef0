"""The checks of the exercises in the course's notebooks. Reading them spoils the answers."""

from .checking import check

__all__ = ["check"]
