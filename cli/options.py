"""Options that commands share. Values stay text: the library reads and checks them."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import click
from click.core import ParameterSource

from upstream.inputs.errors import InputError
from upstream.inputs.wording import command_line, reword
from upstream.model.parameters import SPECS
from upstream.model.running.engine import ENGINES
from upstream.model.setup.roles import Swept

Decorator = Callable[[Any], Any]

# Each of these options may be given several times, and all that it gives is one value.
LISTS = {"measures": "--measure", "changes": "--change", "agent_reporters": "--agent-reporter"}


def _joined(_context: click.Context, _option: Any, texts: tuple[str, ...]) -> str | None:
    return ",".join(texts) or None


def _one_or_several(_context: click.Context, option: Any, texts: tuple[str, ...]) -> Any:
    """Several are nested, since a plain list of strategies or of traits would be one value."""
    is_nested = option.name in ("strategies", "evolve", "columns")
    return [[one] if is_nested else one for one in texts] if texts[1:] else next(iter(texts), None)


def parameter_options(
    without: tuple[str, ...] = (), repeatable: bool = False, curves: bool = False
) -> Decorator:
    """An option for each field of `Parameters`.

    With `curves`, only those are repeatable whose values may have commas of their own.
    """

    def decorate(command: Any) -> Any:
        if "rule" not in without:
            command = settings_option(repeatable)(command)
        for name, spec in reversed(SPECS.items()):
            if name in without:
                continue
            about, flag = spec.help, "--" + name.replace("_", "-")
            if name in LISTS:
                option = click.option(
                    LISTS[name],
                    name,
                    metavar=spec.metavar,
                    multiple=True,
                    callback=_joined,
                    help=about,
                )
            elif spec.default is False:
                option = click.option(flag, is_flag=True, default=None, help=about)
            else:
                about += "" if spec.default is None else f"  [default: {spec.default}]"
                is_text = curves and spec.swept in (Swept.TEXTS, Swept.SHARES)
                more: dict[str, Any] = {"callback": _one_or_several} if is_text else {}
                more["multiple"] = repeatable or is_text
                option = click.option(flag, metavar=spec.metavar, help=about, **more)
            command = option(command)
        return command

    return decorate


def only(*names: str) -> Decorator:
    """An option for each of these parameters."""
    return parameter_options(without=tuple(SPECS.keys() - names))


def settings_option(repeatable: bool = False) -> Decorator:
    """`--set`, which becomes the mapping `settings`."""

    def read(_context: click.Context, _option: Any, texts: tuple[str, ...]) -> Any:
        found: dict[str, str] = {}
        for text in texts:
            name, _, values = (part.strip() for part in text.partition("="))
            if not (name and values):
                raise InputError(f"--set takes NAME=VALUE, as in patience=3 (got {text!r})")
            if (name := name.replace("-", "_")) in found and not repeatable:
                raise InputError(f"--set gives {name} twice; only a sweep takes several values")
            found[name] = f"{found[name]},{values}" if name in found else values
        return found or None

    return click.option(
        "--set",
        "settings",
        metavar="NAME=VALUES" if repeatable else "NAME=VALUE",
        multiple=True,
        callback=read,
        help="A setting of your code: a number in its class, or a keyword default of its rule.",
    )


def config(command: Any) -> Any:
    """`--config`, whose file gives the values of the options that are left out."""

    @click.option(
        "--config",
        metavar="FILE.toml",
        help="Read these settings from a file, such as a folder's study.toml. Flags win.",
    )
    @wraps(command)
    def with_config(config: str | None, **values: Any) -> None:
        if config is not None:
            from upstream.experiments.study.config import read_config
            from upstream.experiments.study.packing import CONFIG

            context = click.get_current_context()
            context.call_on_close(partial(CONFIG.reset, CONFIG.set(config)))
            for name, value in read_config(config).keywords(str(context.command.name)).items():
                if name not in values:
                    raise InputError(
                        f"{config} gives {name}, which {context.command.name} sets itself"
                    )
                if name == "settings":
                    values[name] = value | (values[name] or {})
                elif context.get_parameter_source(name) is ParameterSource.DEFAULT:
                    values[name] = value
        command(**values)

    return with_config


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (isinstance(value, tuple) and not value)
    }


def split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that the user set: the model's parameters, and the others."""
    others = given(options)
    return {name: others.pop(name) for name in (*SPECS, "settings") if name in others}, others


def number(flag: str, default: Any, about: str) -> Decorator:
    """An option that takes a number."""
    text = None if default is None else str(default)
    return click.option(flag, default=text, show_default=True, metavar="NUMBER", help=about)


def output_format(*formats: str) -> Decorator:
    """`--format`, for people by default."""
    choices = click.Choice(["text", *formats], case_sensitive=False)
    return click.option(
        "--format", "style", type=choices, default="text", help="What to print. [default: text]"
    )


seed = number("--seed", None, "Fixes every random choice. By default one is drawn, and reported.")
engine = click.option(
    "--engine", metavar="NAME", help=f"{' or '.join(ENGINES)}.  [default: {ENGINES[0]}]"
)
workers = number("--workers", None, "Processes to use. By default one for each core.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Send the runs to this Dask scheduler instead."
)
of = click.option(
    "--of", metavar="MEASURE", help="Study this measure, such as gini, instead of the shares."
)
interval = click.option(
    "--interval",
    metavar="safe|student",
    help="For shares: safe allows for endings that no run has shown, and student is the usual t "
    "interval.  [default: safe]",
)
record_start = click.option(
    "--record-start", is_flag=True, default=None, help="Begin each series with round 0."
)
no_inputs = click.option(
    "--no-inputs",
    is_flag=True,
    default=None,
    help="Keep only the hashes of your networks and tables in --out, as for data about people.",
)
out = click.option(
    "--out",
    metavar="FOLDER",
    help="Store the runs here as they finish, so that the same command carries on or extends them.",
)


def in_our_words(message: str, command: click.Command | None, at_fault: str | None = None) -> str:
    """A message of the library, with this command's options in place of Python's arguments."""
    flags = {one.name: one.opts[0] for one in (command.params if command else ())}
    flags = {name: flag for name, flag in flags.items() if flag.startswith("--")}
    if "scheduler" in flags:
        flags["client"] = flags["scheduler"]
    if "players" in flags:
        flags["record_players"] = flags["players"]

    def spell(name: str, value: Any) -> str | None:
        if name not in flags or value is None or value is True:
            return flags.get(name)
        return f"{flags[name]} {command_line([str(value)])}"

    if at_fault in flags and message.startswith(f"{at_fault} "):
        message = flags[at_fault] + message.removeprefix(str(at_fault))
    return reword(message, spell)
