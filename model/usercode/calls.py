"""Whether a scheduler of the user's still goes through one of our methods."""

from typing import Any

from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.source import nested


def calls_ours(scheduler_class: Any, method: str) -> bool:
    """Whether its rounds can reach `Scheduler.decide`, or another method that our `step` calls."""
    if scheduler_class is None:
        return True
    functions = Fingerprint([scheduler_class]).functions
    used = {x for one in functions for code in nested(one.__code__) for x in code.co_names}
    own = {one.__name__ for one in functions}
    return method in used or not (method in own or ("step" in own and "step" not in used))
