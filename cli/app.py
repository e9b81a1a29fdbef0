"""`upstream app`."""

import os
import threading
import webbrowser
from contextlib import suppress
from typing import Any

import click

from upstream.inputs.values import whole
from upstream.model.parameters import CODE_PARAMETERS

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
@options.only(*CODE_PARAMETERS, "strategies", "measures")
@click.option(
    "--root-path",
    metavar="PATH",
    help="Behind a proxy: the prefix that it strips, or / for none. JupyterHub's is detected.",
)
@click.option(
    "--allow-host",
    metavar="NAME",
    multiple=True,
    help="A further name by which browsers reach the app. Pages of that host may drive it.",
)
@options.number("--max-tabs", 60, "Further visitors are asked to wait.")
def app(
    host: str,
    port: Any,
    no_open: bool,
    root_path: str | None,
    allow_host: tuple[str, ...],
    max_tabs: Any,
    **code: Any,
) -> None:
    """Watch the model live in a browser.

    Your own code is loaded again whenever you save its file.
    """
    from upstream.viz.app.server import serve
    from upstream.viz.app.variants import MENU

    port, max_tabs = whole("port", port, 0, 65535), whole("max_tabs", max_tabs, 1)
    MENU.offer(options.given(code))
    on_hub = "JUPYTERHUB_SERVICE_PREFIX" in os.environ

    def announce(address: str) -> None:
        click.echo(f"Upstream is at {address} (Ctrl-C stops it)")
        if on_hub:
            click.echo(
                "On JupyterHub, that path follows your hub's name. It needs jupyter-server-proxy."
            )
        elif not no_open:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with suppress(KeyboardInterrupt):  # the normal way to end
        serve(host, port, announce, root_path, allow_host, max_tabs)
