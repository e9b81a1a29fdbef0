"""One seed convention: a run's seed fixes its network, its start and its play, each apart."""

import hashlib
import json
import secrets
from typing import Any

from upstream.inputs.values import whole

_as_json = json.JSONEncoder(sort_keys=True).encode


def check_seed(seed: Any, name: str = "seed") -> int:
    """The seed as a Python int: a fresh one for None, and a drawn one for NumPy's generators."""
    if type(seed).__module__.startswith("numpy.random"):
        import numpy as np

        return int(np.random.default_rng(seed).integers(2**48))
    return secrets.randbelow(10**9) if seed is None else whole(name, seed, 0, 2**128 - 1)


def derive(*parts: Any, bits: int = 48) -> int:
    """A seed that depends on `parts` alone. 48 bits are 15 digits, which a spreadsheet keeps."""
    digest = hashlib.sha256(_as_json(parts).encode()).digest()
    return int.from_bytes(digest) >> (256 - bits)
