"""The `upstream` command, and how errors and warnings reach the terminal."""

import io
import os
import sys
import warnings
from typing import Any

import click

from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.loading import describe, users_line
from upstream.inputs.values import suggestion

from .app import app
from .display import tell
from .fixation import fixation
from .invasion import invasion
from .network import network
from .options import in_our_words
from .paper import paper
from .repeat import repeat
from .run import run
from .sensitivity import sensitivity
from .sweep import sweep
from .theory import theory
from .threshold import threshold
from .tournament import tournament


class Commands(click.Group):
    """Bad input exits 2, unfinished work 1 and Ctrl-C 130, each with one message."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        # A stream that was closed, as by >&-, would stop the workers from starting.
        for name in (one for one in ("stdin", "stdout", "stderr") if getattr(sys, one) is None):
            setattr(sys, name, open(os.devnull, "r+", encoding="utf-8"))  # noqa: SIM115
        # What goes to a file is UTF-8, like our own files. A letter that a code page lacks is
        # spelt out.
        for stream in (x for x in (sys.stdout, sys.stderr) if isinstance(x, io.TextIOWrapper)):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")
        keywords["windows_expand_args"] = (
            False  # Click would take [1] or % in a name for a pattern.
        )
        return super().main(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        said: set[str] = set()

        def worded(message: object) -> str:
            command = self.commands.get(ctx.invoked_subcommand or "")
            at_fault = message.name if isinstance(message, InputError) else None
            return in_our_words(str(message), command, at_fault)

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                tell(f"Warning: {worded(message)}")

        try:
            with warnings.catch_warnings():
                warnings.showwarning = show
                return super().invoke(ctx)
        except KeyboardInterrupt:
            status, text = 130, "Interrupted."
        except InputError as error:
            status, text = 2, f"Error: {worded(error)}"
        except BrokenPipeError:
            raise  # as after `| head`; Click leaves quietly
        except (WorkError, OSError) as error:
            status, text = 1, f"Error: {worded(error)}"
        except (Exception, SystemExit) as error:
            is_missing = isinstance(error, ModuleNotFoundError) and not users_line(error)
            if not (users_line(error) or is_missing):
                raise
            advice = "; `make run` installs only what a run needs, and `make setup` the rest"
            status, text = 1, f"Error: {describe(error)}{advice * is_missing}"
        tell(text)
        ctx.exit(status)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            raise InputError(f"unknown command {args[0]!r}; {suggestion(args[0], self.commands)}")
        return super().resolve_command(ctx, args)


@click.group(
    cls=Commands,
    commands=[
        *(run, app, sweep, threshold, fixation, invasion, tournament, sensitivity),
        *(repeat, theory, network, paper),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="upstream-reciprocity", prog_name="upstream")
def main() -> None:
    """Pay-it-forward cooperation on networks, after Iwagami & Masuda (2010)."""
