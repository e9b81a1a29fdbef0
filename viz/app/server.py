"""Serving the page, with no request to any other host."""

import errno
import gc
import os
import re
import site
import socket
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from upstream.inputs.errors import InputError, WorkError
from upstream.inputs.wording import command_line

ENVIRONMENT = {
    "SOLARA_APP": "upstream.viz.app.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_ASSETS_PROXY": "True",  # scripts and fonts come from the solara-assets package,
    "SOLARA_ASSETS_CDN": "nowhere:/",  # and one that it lacks is not fetched instead
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_KERNEL_CULL_TIMEOUT": "2m",  # then a tab that lost its connection is forgotten
}
WIDGETS = {"anywidget": "anywidget", "jupyter-vue": "ipyvue", "jupyter-vuetify": "ipyvuetify"}


def serve(
    host: str,
    port: int,
    on_ready: Callable[[str], None],
    root_path: str | None,
    names: Sequence[str],
    max_tabs: int,
) -> None:
    """Serve until Ctrl-C. `on_ready` gets the address, once a browser may ask for it."""
    listener, assets = _listen(host, port), _assets()
    address, port = listener.getsockname()[:2]
    prefix, hub = _prefix(root_path, port), _public_address()
    os.environ.update(ENVIRONMENT | assets)  # Solara reads these when it is imported

    import uvicorn
    from solara.server import settings
    from solara.server.starlette import app

    # The page is imported now, so that the first visitor need not wait.
    from . import helpers, page, watchdog, websocket  # noqa: F401
    from .gate import Gate, is_loopback

    _check_widgets()
    websocket.install()
    settings.assets.extra_locations = [str(Path(__file__).with_name("assets"))]
    settings.main.root_path = prefix or ""
    for advice in (
        "Cookies with samesite",
        "base url",
        "Origin as determined",
        "Header x-forwarded",
    ):
        warnings.filterwarnings("ignore", advice)  # on iframes and logins, which we do not have
    welcome = {urlsplit(x if "//" in x else f"//{x}").hostname or "" for x in (*names, hub) if x}
    welcome |= {host.lower()} if is_loopback(address) and not is_loopback(host) else set()
    gate = Gate(
        app,
        loopback=is_loopback(address),
        prefix=prefix,
        names=welcome,
        max_tabs=max_tabs,
        make_room=partial(_forget_lost_tabs, max_tabs),
    )
    gc.freeze()  # collections then pass over the libraries, and so stay short
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    is_on_hub = root_path is None and prefix is not None  # then this machine's address is no use
    origin = hub or ("" if is_on_hub else f"http://{shown}:{port}")
    on_ready(f"{origin}{prefix}/" if prefix else origin)
    config = uvicorn.Config(
        gate,
        interface="asgi3",
        log_level="warning",
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=1,
    )

    class Server(uvicorn.Server):
        def handle_exit(self, *arguments: Any) -> None:
            watchdog.stop_all()
            super().handle_exit(*arguments)

    try:
        Server(config).run([listener])
    finally:
        helpers.stop()


def _prefix(root_path: str | None, port: int) -> str | None:
    """The part of the address that a proxy strips: as given, or as JupyterHub's proxy has it."""
    if root_path is None and (user := os.environ.get("JUPYTERHUB_SERVICE_PREFIX")):
        root_path = f"{user.rstrip('/')}/proxy/{port}"
    if root_path is None:
        return None
    if re.search(r"://|[?#]|(^|/)\.\.?(/|$)", root_path):
        message = f"root_path must be a path, such as /user/ada/proxy/8765 (got {root_path!r})"
        raise InputError(message, "root_path")
    return quote(f"/{root_path.strip('/')}".rstrip("/"), safe="/%@~")


def _public_address() -> str:
    """JupyterHub's scheme and host, where it tells them."""
    names = ("JUPYTERHUB_PUBLIC_URL", "JUPYTERHUB_HOST")
    found = urlsplit(next(filter(None, map(os.environ.get, names)), ""))
    return f"{found.scheme}://{found.netloc}" if found.scheme and found.netloc else ""


def _forget_lost_tabs(max_tabs: int) -> None:
    """Close the tabs that have lost their connection, when a new visitor needs their place."""
    from solara.server.kernel_context import PageStatus, contexts

    for context in list(contexts.values()):
        connected = PageStatus.CONNECTED in context.page_status.values()
        if len(contexts) >= max_tabs and context.page_status and not connected:
            context.close()


def _assets() -> dict[str, str]:
    """Where the scripts are. For an environment under ~/.local, Solara looks in ~/.local itself."""
    solara = metadata.distribution("solara-server")
    page = Path(str(solara.locate_file("solara/server/templates/solara.html.j2"))).read_text(
        "utf-8"
    )
    needed = set(re.findall(r"cdn}}/(@widgetti/solara-vuetify-app@[\d.]+|requirejs@[\d.]+)", page))
    for prefix in (sys.prefix, site.getuserbase(), str(solara.locate_file(""))):
        folder = Path(prefix, "share/solara/cdn")
        if all(any((folder / name).rglob("*.js")) for name in needed):
            return {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(folder)}
    wanted = f"solara-assets=={solara.version}"
    too_long = " Its paths are long, so first set TMP to a short folder, such as C:\\t."
    raise WorkError(
        "the app needs the scripts of its page, which the plain install leaves out. Run\n  "
        f"{command_line([sys.executable, '-m', 'pip', 'install', wanted])}\nor install Upstream "
        f"with its extra, as in '.[app]'.{too_long * (os.name == 'nt')}"
    )


def _check_widgets() -> None:
    """Without the browser's half of a widget, the page would stay blank."""
    from solara.server.server import get_nbextensions

    found = {name.partition("/")[0] for name in get_nbextensions()[0]}
    if missing := [package for name, package in WIDGETS.items() if name not in found]:
        words = [sys.executable, "-m", "pip", "install", "--force-reinstall", "--no-deps"]
        words += [f"{name}=={metadata.version(name)}" for name in missing]
        raise WorkError(
            f"the scripts of {', '.join(missing)} are missing. Run\n  {command_line(words)}"
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            other = port + 1 if port < 65535 else 8765
            raise InputError(f"port {port} is busy; try `port={other}`", "port") from None
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}", "host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # frames must not wait
    return listener
