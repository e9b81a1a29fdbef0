"""Expected payoffs, on any network."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab

from upstream.inputs.errors import InputError
from upstream.inputs.seeds import check_seed
from upstream.networks.building import build_network

from ..parameters import Parameters
from ..running.arguments import with_start
from ..setup.checks import changed
from ..setup.population import classes_in
from ..setup.starts.choosing import starting_codes
from ..setup.usercode.patches import CLASSES, is_stock_function, patched_members


def expected_payoffs(
    parameters: Parameters | None = None,
    seed: int | None = None,
    *,
    start: Any = None,
    **keywords: Any,
) -> np.ndarray:
    """Every player's exact expected payoff in the first round of a run, in the order of the nodes.

    The arguments are those of `simulate`, so any network and any `start` will do. For a model
    as it stands now, pass `model.parameters, model.run_seed` and its players' strategies.

    A player gives help q + p·r times on average, where r is what it receives, and each of its
    neighbours gets its share of that, by weight: r = Wᵀ(q + p∘r), W being the random-walk matrix.
    """
    (parameters, start), seed = with_start(parameters, keywords, start), check_seed(seed)
    parameters = parameters._for_run(seed)
    if own := _own_chains(parameters):
        raise InputError(
            f"expected_payoffs knows only the paper's chains of help, which {own} may change; "
            "average the payoffs of simulate(rounds=1, record_players=True) instead"
        )
    if parameters.time:
        raise InputError(
            "expected_payoffs needs ties that never change, so it takes no `time`", "time"
        )
    if parameters.changes:
        parameters = changed(parameters, parameters.changes.by_round.get(0, {}))
    network = build_network(parameters, seed)
    codes = starting_codes(parameters, network, seed, start)
    can_help = network.degrees > 0
    p = np.array([strategy.p for strategy in parameters.population])[codes] * can_help
    q = np.array([strategy.q for strategy in parameters.population])[codes] * can_help
    spread = network.adjacency(network.shares()).T
    received = _solve((spread @ sparse.diags_array(p)).tocsr(), spread @ q)
    return parameters.b * received - parameters.c * (q + p * received)


def _own_chains(parameters: Parameters) -> str:
    """The user's code that has a say in who helps whom, if there is any."""
    if parameters.player_class:
        return "your `player_class`"
    for cls in classes_in(parameters.strategies):
        return f"your strategy {cls.__name__}"
    methods = (getattr(parameters.scheduler_class, one, None) for one in ("step", "play_chains"))
    if parameters.scheduler_class and not all(map(is_stock_function, methods)):
        return "your `scheduler_class`"
    return next(
        (f"your {x}" for x in patched_members() if x.startswith((*CLASSES.values(), "Strategy"))),
        "",
    )


def _solve(passed: sparse.csr_array, started: np.ndarray) -> np.ndarray:
    """Solve r = started + passed @ r to rounding error.

    A factorisation fills in hopelessly on random networks, so we iterate. The Krylov method is
    fast; the plain iteration after it always converges, since p < 1, and so vouches for it.
    """
    system = sparse.eye_array(len(started)) - passed
    with np.errstate(all="ignore"):
        received, failed = bicgstab(system, started, rtol=1e-14, maxiter=2000)
    if failed or not np.isfinite(received).all():
        received = started
    while True:
        previous, received = received, started + passed @ received
        if np.abs(received - previous).sum() <= 1e-13 * np.abs(received).sum():
            return received
