"""Carrying on with a folder whose runs of a user's code were played before release 1.3."""

from collections.abc import Iterable

from upstream.experiments.runner.planning import Run
from upstream.experiments.runner.store import EARLIER, Outcome, Store
from upstream.inputs.loading import name_of
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS
from upstream.model.running.driver import agreement_needed
from upstream.model.running.engine import Preferred, is_preference
from upstream.model.running.rounds import Agreement
from upstream.model.setup.population import classes_in
from upstream.model.setup.usercode.description import describe_parameters


def engine_held(store: Store, parameters: Parameters, engine: str) -> str:
    """The engine whose runs of this code the folder holds, if the user has named none.

    Other code compiles now than did then, and a run's key has its engine.
    """
    if not (parameters.own_code and is_preference(engine)) or classes_in(parameters.strategies):
        return engine
    values = parameters.as_dict()
    names = {role: values[role] for role in parameters.code_by_role()}
    held = {
        setting.get("engine", "compiled")
        for setting in store.earlier_settings
        if all(setting.get(role) == names.get(role) for role in {*CODE_PARAMETERS[1:], *names})
    }
    return Preferred(held.pop()) if len(held) == 1 else engine


def warn_of_early_stops(runs: Iterable[tuple[Run, Outcome]], store: Store) -> None:
    """Those releases could stop a run while the user's code was still changing something."""
    needed: dict[Parameters, Agreement] = {}
    doubtful = []
    for run, outcome in runs:
        point = run.parameters
        is_cut_short = outcome.version in EARLIER and outcome.rounds_played != point.rounds
        if point.own_code and is_cut_short and store.experiment != "fixation":
            if point not in needed:  # what an __init__ does, we would know only by running it
                code = describe_parameters(point)
                needed[point] = Agreement.NEVER if code.has_own_set_up else agreement_needed(code)
            is_unanimous = 1 in list((outcome.fractions or {}).values())[: len(point.population)]
            if needed[point] > (Agreement.ALL if is_unanimous else Agreement.NEIGHBOURS):
                doubtful.append(point)
    if doubtful:
        names = dict.fromkeys(name_of(code) for point in doubtful for code in point.own_code)
        store.warn_once(
            f"{len(doubtful):,} runs of {', '.join(names)} in {store.folder} may have been stopped "
            "too soon: an earlier release ended them when the strategies agreed, though the code "
            "may have gone on changing something. To play them in full, choose another folder"
        )
