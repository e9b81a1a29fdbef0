"""`upstream app`."""

import threading
import webbrowser
from contextlib import suppress
from typing import Any

import click

from upstream.inputs.values import whole

from . import options


@click.command()
@click.option(
    "--host",
    default="127.0.0.1",
    metavar="ADDRESS",
    show_default=True,
    help="The address to listen on. 0.0.0.0 lets in everybody who can reach this machine.",
)
@options.number("--port", 8765, "The port to listen on.")
@click.option("--no-open", is_flag=True, help="Do not open a browser.")
def app(host: str, port: Any, no_open: bool) -> None:
    """Watch the model live in a browser."""
    from upstream.viz.app.server import serve

    def announce(address: str) -> None:
        click.echo(f"Upstream is at {address} (Ctrl-C stops it)")
        if not no_open:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with suppress(KeyboardInterrupt):  # the normal way to end
        serve(host, whole("port", port, 0, 65535), announce)
