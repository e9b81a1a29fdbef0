"""What makes a folder the whole study: study.toml, inputs/, code/ and requirements.txt."""

import os
import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from importlib import metadata
from pathlib import Path
from typing import Any

from upstream.inputs.confinement import may_read
from upstream.inputs.errors import InputError, notify, quietly
from upstream.inputs.files import is_among, name_of_file
from upstream.inputs.loading import name_of
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.population import items_in, spell
from upstream.model.setup.roles import Role
from upstream.model.setup.starts.table import Listed, file_and_run, read_listed
from upstream.model.setup.starts.zealots import ListedZealots
from upstream.model.setup.usercode.patches import patched_members
from upstream.networks.catalogue import KINDS, NAMED, identify
from upstream.networks.network import Network
from upstream.networks.nodes import Nodes, join
from upstream.networks.own import How, read_source
from upstream.networks.reading.node_sources import NodeTable, read_node_table

from ..runner.folders import Folder, sha256_of
from ..runner.sources import own_code_of, source_texts
from .code_files import CodeFiles, code_files
from .commands import toml_text
from .description import Plain, Study, plain_value
from .extracting import NotPortableError
from .objects import SUFFIX, saved_text

FORMAT = 1
STUDY, REQUIREMENTS, INPUTS = "study.toml", "requirements.txt", "inputs"
CONFIG: ContextVar[str] = ContextVar("config", default="")  # the file that the study was read from
# The packages on which a run's numbers can depend.
PACKAGES = ("upstream-reciprocity", "mesa", "numpy", "scipy", "networkx", "llvmlite", "pandas")


class Package:
    """A study's files. They are gathered before the runs, and saved with the results."""

    def __init__(
        self,
        study: Study,
        points: Sequence[Parameters],
        folder: Folder,
        libraries: Iterable[str] = (),
        lacks: Iterable[str] = (),
    ) -> None:
        """`folder` must be open. Refuses if a file of the user's is in the way of the code."""
        self.study, self._folder, self._points = study, folder, points
        self._inputs: dict[str, str | bytes] = {}
        self._originals: dict[str, str] = {}  # for each copy, what the tables call it
        self._texts: dict[int, tuple[Any, Plain]] = {}  # by the id of an input
        self._lacks = [*lacks, *(f"the code that replaced {name}" for name in patched_members())]
        codes = own_code_of(points)
        try:
            self._code = code_files(codes)
        except NotPortableError as error:
            self._code = CodeFiles({}, source_texts(codes), set())
            self._lacks.append(f"code that can be loaded, since {error}")
        with quietly():
            self._study = study.converted(self._plain)
        self._design = self._study.design and self._saved("design", self._study.design)
        self._packages = _packages(self._code.libraries, libraries)
        self._is_hashes_only = bool(study.options.get("no_inputs"))
        folder.claim_texts(self._code.texts)
        self._tell_what_is_missing()

    def files(self, **options: Any) -> dict[str, str | bytes]:
        """What to save, with the options that are known only now. A user's file stays as it is."""
        versions = "".join(f"{name}=={number}\n" for name, number in self._packages.items())
        files: dict[str, str | bytes] = {
            STUDY: self._toml(self._study.having(**options)),
            REQUIREMENTS: f"# With Python {platform.python_version()}\n{versions}",
            **self._code.texts,
            **({} if self._is_hashes_only else self._inputs),
        }
        ours = self._folder.files_of(self._folder.source)
        return {x: one for x, one in files.items() if x in ours or self._folder.is_free(x)}

    def outdated(self) -> list[str]:
        """The copies that an earlier command made of inputs which are now to be left out."""
        held = (x for x, content in self._inputs.items() if self._folder.holds(x, content))
        return list(held) if self._is_hashes_only else []

    def _tell_what_is_missing(self) -> None:
        folder, ours = self._folder, self._folder.files_of(self._folder.source)
        for name in (x for x in (STUDY, REQUIREMENTS) if not folder.is_free(x)):
            # Programs and folders had files of these names before we wrote any.
            is_older = (folder.path / "methods.md").exists() or folder.is_earlier
            is_older &= not folder.has_listed(name)
            if not (is_older or is_among(folder.path / STUDY, [CONFIG.get()])):
                folder.claim([name])
            notify(f"{folder.path / name} is not ours to replace, and may not describe these runs")
        new = [name for name, one in self._inputs.items() if not folder.holds(name, one)]
        if self._is_hashes_only:
            if others := [x for x in ours if x.startswith(f"{INPUTS}/") and x not in self._inputs]:
                notify(f"{folder} still holds inputs of earlier runs: {', '.join(others)}")
        elif blocked := [name for name in new if not folder.is_free(name)]:
            self._lacks.append(f"{', '.join(blocked)}, since a file of yours is in the way")
        elif new and any(map(_has_names, self._points)):
            notify(
                f"{folder.path / INPUTS} gets a copy of your inputs, with the players' names. For "
                "data about people, `no_inputs=True` keeps only their hashes"
            )
        if self._lacks:
            notify(f"{folder} cannot be repeated by itself: it lacks {'; and '.join(self._lacks)}")

    # Each value as a number or a text

    def _plain(self, name: str, value: Any) -> Any:
        roles = SPECS[name].roles if name in SPECS else Role.NONE
        if Role.WATCHES in roles:
            return [self._watcher(one) for one in SPECS[name].check(name, value or ()) or ()]
        if name == "strategies":
            return spell(items_in(value), self._address)
        if roles & (Role.CODE | Role.OTHER_CODE) and value is not None:
            value = SPECS[name].check(name, value)
        if callable(code := getattr(value, "function", value)):
            return self._address(code)
        if Role.FILE not in roles or value is None:
            return plain_value(name, value)
        if id(value) not in self._texts:
            self._texts[id(value)] = value, self._input(name, value)
        return self._texts[id(value)][1]

    def _address(self, code: Any) -> str:
        return self._code.addresses.get(id(code)) or name_of(code)

    def _watcher(self, one: Any) -> str:
        """A measure or a reporter, with its name in front if that is not its function's."""
        if not (one.is_own or isinstance(one.function, str)):
            return str(one.name)
        text = self._address(one.function) if one.is_own else one.function
        return text if text.endswith(f":{one.name}") else f"{one.name}={text}"

    def _input(self, name: str, value: Any) -> Plain:
        """A copy of the file if there is one, and otherwise the object as we have it."""
        value = value.listed if isinstance(value, ListedZealots) else value
        value = value.table if isinstance(value, Nodes) else value
        if isinstance(value, str | int | os.PathLike):
            return self._from_text(name, value)
        if name != "network" and not isinstance(value, Listed | NodeTable):
            value = read_node_table(value) if name == "nodes" else read_listed(value, name)
        if isinstance(value, Network | Listed | NodeTable) and self._is_in_its_file(value):
            return self._from_text(name, value.label)
        return self._saved(name, value)

    def _from_text(self, name: str, value: Any) -> Plain:
        if isinstance(value, int):
            return value
        if name == "network" and identify(value) in (*KINDS, *NAMED):
            return str(identify(value))
        path, run = file_and_run(os.path.expanduser(value))
        if not (may_read(path) and os.path.isfile(path)):
            if name in ("network", "nodes") and value not in NAMED:
                self._lacks.append(f"{value}, which is no plain file")
            return str(value)
        copy = self._add(
            Path(path).name, Path(path).read_bytes(), name_of_file(value)
        ) + f"@{run}" * bool(run)
        self._originals[copy] = name_of_file(value)
        return copy

    def _saved(self, name: str, value: Any) -> str:
        return self._add(name + SUFFIX, saved_text(value))

    def _add(self, file: str, content: str | bytes, original: str = "") -> str:
        """The name of a new input. Other content under that name, old or new, is never replaced."""
        apart = sha256_of(sha256_of(content) + original)[:8]
        for name in (f"{INPUTS}/{file}", f"{INPUTS}/{apart}/{file}"):
            is_taken = (self._folder.path / name).exists() and not self._folder.holds(name, content)
            is_same = self._inputs.get(name, content) == content
            if is_same and not is_taken and self._originals.get(name, original) == original:
                break
        self._inputs[name] = content
        return name

    def _is_in_its_file(self, thing: Network | Listed | NodeTable) -> bool:
        """Whether reading the file that it is named after gives the same again."""
        path = os.path.expanduser(file_and_run(thing.label)[0])
        if not (thing.label in NAMED or (may_read(path) and os.path.isfile(path))):
            return False
        with suppress(InputError):
            if isinstance(thing, Listed):
                again = read_listed(thing.label, thing.parameter)
                return (again.ids, again.strategies) == (thing.ids, thing.strategies)
            if isinstance(thing, NodeTable):
                return read_node_table(thing.label).columns == thing.columns
            point = next((x for x in self._points if x.network is thing), None)
            if point:
                read = read_source(thing.label, How.of(point)).network
                read = (
                    join(point.nodes, read, not point.largest_component)[0] if point.nodes else read
                )
                return (read.digest, read.names) == (thing.digest, thing.names)
        return False

    def _toml(self, study: Study) -> str:
        hashes = {x: sha256_of(one) for x, one in (self._inputs | self._code.texts).items()}
        about = {"format": FORMAT, "experiment": study.experiment, "lacks": self._lacks}
        about |= {"versions": {"python": platform.python_version()} | self._packages}
        about |= {"originals": self._originals, "sha256": hashes}
        study = study.having(design=self._design or None)
        return toml_text(study, {name: one for name, one in about.items() if one})


def _packages(imported: set[str], more: Iterable[str]) -> dict[str, str]:
    """The versions of our own packages, and of those that the user's code imports."""
    others = imported - {*PACKAGES, "upstream"}
    owners = metadata.packages_distributions() if others else {}
    names = [*PACKAGES, *more, *sorted(x for one in others for x in owners.get(one, ()))]
    return {name: metadata.version(name) for name in names}


def _has_names(point: Parameters) -> bool:
    """Whether the inputs say who the players are, by more than a number."""
    names = getattr(point.network, "names", None) if hasattr(point.network, "digest") else None
    is_named = any(isinstance(one, str) and not one.isdecimal() for one in names or ())
    is_own = point.nodes is not None and point.nodes.label not in NAMED
    return is_own or (is_named and str(point.network) not in NAMED)
