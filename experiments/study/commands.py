"""The command, or the TOML file, that plays a study from the user's own files."""

import os
from collections.abc import Mapping
from typing import Any

import tomli_w

from upstream.inputs.loading import address_of
from upstream.inputs.wording import can_be_pasted, command_line
from upstream.model.parameters import SPECS
from upstream.model.setup.population import items_in, spell
from upstream.model.setup.roles import Role, Swept
from upstream.model.setup.starts.table import file_and_run
from upstream.networks.catalogue import NAMED

from .description import Study, plain_value

FLAGS = {"measures": "--measure", "changes": "--change", "agent_reporters": "--agent-reporter"}
# What stands for None among several values.
NONE = {"start": "random", "player_class": "Player", "scheduler_class": "Scheduler"}
NONE |= {"zealots": "none", "evolve": "none"}


def flag_of(name: str) -> str:
    """The option for a parameter or an argument."""
    return FLAGS.get(name) or "--" + name.replace("_", "-")


def command_of(study: Study, config: str | None = None) -> str:
    """The command for a study. If options cannot say it, it names the file `config`.

    Raises:
        LookupError: If that file is needed, and there is none.
    """
    try:
        if not can_be_pasted(words := _words(study)) and config:
            raise LookupError(words)
    except LookupError:
        if config is None:
            raise
        words = ["--config", config, *_option("out", study.options.get("out", False))]
    return as_command(study.experiment, *words)


def config_of(study: Study) -> str:
    """The same as a file for `--config`, which names the user's own files as the command does."""
    return toml_text(study.converted(_text), {})


def toml_text(study: Study, about: Mapping[str, Any]) -> str:
    """A study whose values are all plain, with `about` as the table [study]."""
    content = {name: _in_toml(name, ones) for name, ones in study.values.items()}
    content = {name: one for name, one in content.items() if one not in ("", [])}
    content |= {name: _in_toml(name, [one]) for name, one in study.options.items()}
    settings = {name: _in_toml("", ones) for name, ones in study.settings.items()}
    tables = {"set": settings, "study": about}
    return tomli_w.dumps(content | {name: one for name, one in tables.items() if one})


def _in_toml(name: str, values: list[Any]) -> Any:
    """One value by itself, and several as a list. TOML's integers have 64 bits."""
    values = [str(one) if isinstance(one, int) and abs(one) >= 2**63 else one for one in values]
    if name == "strategies" and len(values) > 1:
        return [[one] for one in values]
    return values[0] if len(values) == 1 else values


def as_command(*words: str) -> str:
    """One of our commands, quoted for a shell."""
    return command_line(["upstream", *words])


def repeat_command(folder: str, has_code: bool) -> str:
    """The command that checks a folder."""
    return as_command("repeat", folder, *["--trust-code"] * has_code)


def _words(study: Study) -> list[str]:
    if study.design:
        raise LookupError("design")
    texts = study.converted(_text)
    words = list(map(str, texts.options.get("figures", ())))
    words += [word for name, ones in texts.values.items() for word in _parameter(name, ones)]
    words += _option("set", texts.settings)
    options = ((name, one) for name, one in texts.options.items() if name != "figures")
    return words + [word for name, one in options for word in _option(name, one)]


def _parameter(name: str, texts: list[Any]) -> list[str]:
    spec = SPECS[name]
    if texts == [""]:
        return []
    if spec.default is False:
        if len(texts) > 1:
            raise LookupError(name)
        return _option(name, spec.check(name, texts[0]))
    texts = [NONE[name] if text == "" else text for text in texts]
    if name in FLAGS or spec.swept is Swept.ONE:
        if len(texts) > 1:
            raise LookupError(name)
    elif not (spec.swept is Swept.TEXTS or spec.roles & (Role.FILE | Role.CODE)):
        texts = [",".join(map(str, texts))]  # since these values have no commas of their own
    return [word for text in texts for word in _option(name, text)]


def _option(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag_of(name)] * value
    if isinstance(value, Mapping):  # as for --vary and --set
        return [x for key, one in value.items() for x in (flag_of(name), f"{key}={_joined(one)}")]
    return [flag_of(name), _joined(value)]


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _text(name: str, value: Any) -> Any:
    """Raises LookupError for what exists only in Python."""
    roles = SPECS[name].roles if name in SPECS else Role.NONE
    if Role.WATCHES in roles:
        return ",".join(map(_watcher, SPECS[name].check(name, value or ()) or ()))
    if name == "strategies":
        return spell(items_in(value), _address)
    if callable(code := getattr(value, "function", value)):
        return _address(code)
    if Role.FILE not in roles or value is None or isinstance(value, str | int | os.PathLike):
        return plain_value(name, value)
    label = "" if hasattr(value, "iloc") else getattr(getattr(value, "listed", value), "label", "")
    if not (label in NAMED or os.path.isfile(file_and_run(label)[0])):
        raise LookupError(name)
    return label


def _watcher(one: Any) -> str:
    """A measure or a reporter."""
    if not one.is_own:
        return f"{one.name}={one.function}" if isinstance(one.function, str) else str(one.name)
    if not (text := _address(one.function)).endswith(f":{one.name}") or "," in text:
        raise LookupError(one.name)
    return text


def _address(code: Any) -> str:
    if not (text := address_of(code)):
        raise LookupError(code)
    return text
