"""A study in a TOML file: one that the user has written, or a folder's study.toml."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from upstream.inputs.confinement import check_loading, check_reading, may_read
from upstream.inputs.errors import InputError
from upstream.inputs.files import Copy, as_text
from upstream.inputs.loading import load, names_code
from upstream.model.parameters import NAMES, SPECS
from upstream.model.setup.names import check_names, code_in
from upstream.model.setup.population import load_classes
from upstream.model.setup.roles import Role, Swept
from upstream.model.setup.starts.table import file_and_run
from upstream.model.setup.usercode.settings import defaults_of
from upstream.model.setup.usercode.strategies import names_class

from ..runner.folders import sha256_of
from ..runner.grid import code_named, file_in, values_of
from .description import OF_STRATEGIES
from .objects import SUFFIX, read_saved
from .packing import FORMAT

# What a file may hold besides parameters. None of these names anything to write, or a server.
OF_ALL = ("seed", "engine", "no_inputs")
SEARCH = ("level", "b_min", "b_max", "over", "between", "tolerance", "max_runs", "networks")
RECORDS = ("record_every", "record_start", "players")
OPTIONS = {
    "run": ("runs", *RECORDS),
    "sweep": ("runs", "networks", "design", "of", "interval", "by", *RECORDS),
    "threshold": ("strategy", "of", "interval", *SEARCH),
    "fixation": ("mutant", "resident", "at", "runs"),
    "invasion": ("runs",),
    "sensitivity": ("vary", "strategy", "of", "samples", "runs"),
    "paper": ("figures", "scale", "most_runs"),
}
LATER = ("players", "by", "no_inputs", "record_start")  # options that yield to a setting's name
# The command line's names, and Python's.
SYNONYMS = {"measure": "measures", "change": "changes", "agent_reporter": "agent_reporters"}
SYNONYMS |= {"record_players": "players"}
TABLES = ("changes", "vary", "agent_reporters", "zealots")


class Config(NamedTuple):
    """A TOML file as it was read. `about` is the table [study] that we write."""

    path: Path
    content: dict[str, Any]
    about: dict[str, Any]

    def keywords(self, experiment: str) -> dict[str, Any]:
        """The arguments for an experiment. Its code is loaded, and its files are found."""
        config, options = dict(self.content), (*OPTIONS[experiment], *OF_ALL)
        own = config.pop("set", None) or config.pop("settings", {})
        if not isinstance(own, dict):
            message = "write your code's settings as `name = value` lines, under [set]"
            raise InputError(f"{self.path}: {message}")
        config = {name: self._found(name, one) for name, one in config.items()}
        pair = [config[name] for name in OF_STRATEGIES if name in config]
        if codes := code_named(config) + code_in("strategies", pair):
            settings = {name for code in codes for name in defaults_of(code)}
            ours = {*NAMES, *options, *SYNONYMS} - (settings & {*LATER, *SYNONYMS})
            own = own | {name: config.pop(name) for name in list(config) if name not in ours}
        for name in (one for one in SYNONYMS if one in config):
            given = config.pop(name)
            is_listed = name == "change" and isinstance(given, list)
            config[SYNONYMS[name]] = ",".join(map(str, given)) if is_listed else given
        self._check(config, experiment, options)
        if isinstance(listed := config.get("no_tie"), list) and "," in "".join(map(str, listed)):
            config["no_tie"] = tuple(listed)  # several values, as from a repeated option
        return config | ({"settings": own} if own else {})

    def _check(self, config: dict[str, Any], experiment: str, options: Collection[str]) -> None:
        for name in (x for x, one in self.content.items() if isinstance(one, dict)):
            if SYNONYMS.get(name, name) not in (*TABLES, "set", "settings"):
                message = f"write `name = value` lines, with no table such as [{name}]"
                raise InputError(f"{self.path}: {message}")
        written_for = self.about.get("experiment", experiment)
        if written_for != experiment and not (written_for, experiment) == ("run", "sweep"):
            raise InputError(f"{self.path} describes a {written_for}, and not a {experiment}")
        check_names(config, (*options, *(NAMES if experiment != "paper" else ())))

    def _found(self, name: str, value: Any) -> Any:
        """A value with its files and its code, which are looked for beside this file first."""
        name = "strategies" if name in OF_STRATEGIES else SYNONYMS.get(name, name)
        roles = SPECS[name].roles if name in SPECS else Role.NONE
        if isinstance(value, dict):
            if name == "agent_reporters":
                return [self._watcher(name, f"{key}={one}") for key, one in value.items()]
            return {x: self._found(x, y) for x, y in value.items()} if name == "vary" else value
        if isinstance(value, list):
            found = [self._found(name, one) for one in value]
            return [x for one in found for x in _as_list(one)] if Role.WATCHES in roles else found
        if not isinstance(value, str):
            return value
        if not value and name in SPECS:
            return None
        if name == "of" and names_code(value):
            check_loading(value)
            return self._beside(value.strip(), value.strip().rpartition(":")[0])
        if Role.WATCHES in roles:
            return [self._watcher(name, part.strip()) for part in value.split(",") if part.strip()]
        if name == "strategies":
            parts = [part.strip() for part in value.split(",")]
            found = [self._beside(x, x.rpartition(":")[0]) if names_class(x) else x for x in parts]
            return load_classes(name, found) if any(map(names_class, parts)) else value
        if name == "design":
            found = self._file(name, value)
            is_saved = isinstance(found, list)
            return [self._row(one) for one in found] if is_saved else found
        if not roles & (Role.FILE | Role.CODE):
            return value
        if (found := self._file(name, value)) is not value or SPECS[name].swept is not Swept.PATHS:
            return found
        parts = values_of(name, value)
        return value if parts == [value] else [self._file(name, part) for part in parts]

    def _row(self, row: Mapping[str, Any]) -> dict[str, Any]:
        return {x: self._found(x, one) if x in SPECS else one for x, one in row.items()}

    def _watcher(self, role: str, text: str) -> Any:
        name, given = _named(text)
        if not names_code(given):
            return text
        function = load(role, self._beside(given, given.rpartition(":")[0]))
        return {name or given.rpartition(":")[2]: function}

    def _beside(self, text: str, file: str) -> str:
        path = self.path.parent / file
        return str(self.path.parent / text) if may_read(path) and path.is_file() else text

    def _file(self, name: str, text: str) -> Any:
        """The path or the object that a text stands for; or if it names no file, that very text."""
        file = file_and_run(file_in(name, text))[0]
        path, wanted = self.path.parent / file, self.table("sha256").get(file)
        if not may_read(path) and re.search(r"[/\\.]", file):
            check_reading(path)
        if not path.is_file():
            return self._original(text, file, wanted) if wanted else text
        if file.endswith(SUFFIX):
            return read_saved(path)
        original = self.table("originals").get(text)
        return (
            Copy(str(self.path.parent / text), str(original))
            if original
            else self._beside(text, file)
        )

    def _original(self, text: str, file: str, wanted: str) -> str:
        """For a copy that was left out: the user's own file, if it is here and unchanged."""
        original = str(self.table("originals").get(text, ""))
        path = Path(file_and_run(original)[0]).expanduser()
        if (
            original
            and may_read(path)
            and path.is_file()
            and sha256_of(path.read_bytes()) == wanted
        ):
            return original
        raise InputError(
            f"{self.path.parent} lacks {file}, of which it has only the hash. Put "
            f"{original or 'the file'} there; its SHA-256 is {wanted}"
        )

    def table(self, name: str) -> dict[str, Any]:
        """One of the tables under [study]."""
        return table if isinstance(table := self.about.get(name), dict) else {}


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _named(text: str) -> tuple[str, str]:
    """The two parts of NAME=FILE.py:NAME. The first is empty if there is no name in front."""
    found = re.fullmatch(r"([^=/\\]+)=(.+)", text)
    return (found[1], found[2]) if found else ("", text)


def read_config(path: str | os.PathLike[str]) -> Config:
    """Read a TOML file. Nothing that it names is opened yet."""
    check_reading(path)
    try:
        text = as_text(Path(path).read_bytes(), []).replace("\r\n", "\n").replace("\r", "\n")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if not content:
        raise InputError(f"{path} sets nothing; write lines such as b = [2, 3]")
    about = content.pop("study") if isinstance(content.get("study"), dict) else {}
    if not isinstance(found := about.get("format", FORMAT), int) or found > FORMAT:
        raise InputError(f"{path} has format {found}, from a newer Upstream; upgrade")
    return Config(Path(path), {x.replace("-", "_"): one for x, one in content.items()}, about)
