"""A sweep in a TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from upstream.inputs.errors import InputError
from upstream.model import Parameters
from upstream.model.parameters import CODE_PARAMETERS, NAMES
from upstream.model.setup.names import check_names
from upstream.model.setup.roles import Role, names_with

from .grid import file_in, values_of

# What it may hold besides parameters.
OPTIONS = ("runs", "networks", "seed", "engine", "design", "record_every", "of", "interval")
SINGULAR = {"measure": "measures", "change": "changes"}  # as the command line has them


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keywords for `sweep` in a TOML file. Other files are looked for beside it first."""
    try:
        raw = Path(path).read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text, as TOML must be") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if not content:
        raise InputError(f"{path} sets nothing; write lines such as b = [2, 3]")
    config = {name.replace("-", "_"): value for name, value in content.items()}
    own = config.pop("set", None) or config.pop("settings", {})
    for name in (x for x in SINGULAR if isinstance(config.get(x), str | list | dict)):
        if isinstance(config[name], str | dict) or all(isinstance(x, str) for x in config[name]):
            given = config.pop(name)
            config[SINGULAR[name]] = ",".join(given) if isinstance(given, list) else given
    for name, value in config.items():
        if isinstance(value, dict) and name != "changes":
            raise InputError(f"{path}: write `name = value` lines, with no table such as [{name}]")
    if not isinstance(own, dict):
        raise InputError(f"{path}: write your code's settings as `name = value` lines, under [set]")
    if any(":" in str(config.get(role)) for role in CODE_PARAMETERS):
        own |= {name: config.pop(name) for name in list(config) if name not in (*NAMES, *OPTIONS)}
    check_names(config, (*OPTIONS, *NAMES))
    folder = Path(path).parent
    for name in (name for name in names_with(Parameters, Role.FILE | Role.CODE) if name in config):
        if name == "nodes" and not isinstance(config[name], str | list):
            continue  # a setting of that name
        config[name] = _beside(folder, name, config[name])
    if isinstance(measures := config.get("measures"), str | list):
        listed = measures.split(",") if isinstance(measures, str) else measures
        config["measures"] = [_measure_beside(folder, one) for one in listed]
    if "of" in config:
        config["of"] = _measure_beside(folder, config["of"])
    if isinstance(design := config.get("design"), str) and (folder / design).is_file():
        config["design"] = str(folder / design)
    return config | ({"settings": own} if own else {})


def _measure_beside(folder: Path, given: Any) -> Any:
    is_there = isinstance(given, str) and (folder / given.strip().rpartition(":")[0]).is_file()
    return str(folder / given.strip()) if is_there else given


def _beside(folder: Path, name: str, given: Any) -> list[Any]:
    if isinstance(given, str) and (folder / file_in(name, given)).is_file():
        return [str(folder / given)]
    parts = given if isinstance(given, list) else values_of(name, given)
    return [given] if parts == [given] else [x for one in parts for x in _beside(folder, name, one)]
