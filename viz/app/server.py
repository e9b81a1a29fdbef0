"""Serving the page, with no request to any other host."""

import errno
import os
import site
import socket
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from upstream.inputs.errors import InputError

ENVIRONMENT = {
    "SOLARA_APP": "upstream.viz.app.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_ASSETS_PROXY": "True",  # scripts and fonts come from the solara-assets package,
    "SOLARA_ASSETS_CDN": "nowhere:/",  # and one that it lacks is not fetched instead
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",  # then a tab that lost its connection is forgotten
}


def serve(host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `on_ready` gets the address, once a browser may ask for it."""
    listener = _listen(host, port)
    os.environ.update(ENVIRONMENT | _assets())  # Solara reads these when it is imported

    import uvicorn
    from solara.server.starlette import app

    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice on iframes, on each visit
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    on_ready(f"http://{shown}:{listener.getsockname()[1]}")
    config = uvicorn.Config(
        app, log_level="warning", ws_per_message_deflate=False, timeout_graceful_shutdown=1
    )
    uvicorn.Server(config).run([listener])


def _assets() -> dict[str, str]:
    """Where the scripts are. For an environment under ~/.local, Solara looks in ~/.local itself."""
    for prefix in (sys.prefix, site.getuserbase()):
        if (folder := Path(prefix, "share/solara/cdn")).is_dir() and any(folder.iterdir()):
            return {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(folder)}
    return {}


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
