"""Where an error passes on its way out of a run, so that a usual mistake is named as such."""

from importlib import import_module
from typing import Any

from upstream.inputs.errors import quietly

MOST_TRIED = 20_000  # players; with more, a trial would keep the user waiting for the refusal


def explain(error: Exception, model: Any) -> None:
    """Raise a clearer error from this one, if a usual mistake in a user's code accounts for it."""
    if model is not None and "parameters" in vars(model) and model.parameters.own_code:
        from ..setup.usercode.mistakes import raise_if_mistaken

        raise_if_mistaken(error, model.parameters, vars(model).get("players", ()))


def try_out(parameters: Any) -> None:
    """Play one round of code that did not compile in Python, and raise any usual mistake in it.

    The refusal to compile would otherwise send the user to the other engine, only to fail there.
    """
    from ..setup.usercode.mistakes import MistakeError

    try:
        with quietly():
            if parameters.own_code and parameters.n <= MOST_TRIED:
                new_model = import_module("upstream.model").UpstreamModel  # which imports us
                new_model(parameters, rng=0).step()
    except MistakeError as mistake:
        raise mistake from None
    except Exception:  # The refusal comes first; the other engine will show this with its line.
        return
