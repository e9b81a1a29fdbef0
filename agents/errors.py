"""Our errors and warnings, at the address by which users know them."""

from upstream.inputs.errors import InputError, InputWarning

__all__ = ["InputError", "InputWarning"]
