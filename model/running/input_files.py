"""The files that some runs read, none of which a result may replace."""

from collections.abc import Iterable

from upstream.inputs.fingerprint import Fingerprint

from ..parameters import Parameters
from ..setup.roles import Role, names_with


def input_files(points: Iterable[Parameters]) -> set[str]:
    """The paths of networks, tables and code, among some harmless names that are no files."""
    paths, code = set[str](), dict[int, object]()
    for point in points:
        paths |= {
            str(one) for one in map(vars(point).get, names_with(Parameters, Role.FILE)) if one
        }
        code |= {id(one): one for *_, one in point._all_code}
    paths |= {path.rpartition("@")[0] for path in paths}  # as in players.csv@2
    return (paths - {""}) | set(Fingerprint(code.values()).files if code else ())
