"""Who may come in: no foreign page, no foreign name for this machine, and not too many tabs."""

import asyncio
import ipaddress
from collections.abc import Callable, Collection
from typing import Any
from urllib.parse import unquote, urlsplit

from starlette.datastructures import Headers
from starlette.responses import HTMLResponse, PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

# A page cannot put these on a websocket, so there they prove that a proxy passed it on.
PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-proxycontextpath", "x-real-ip")
FULL = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta http-equiv="refresh" content="15">
<meta name="viewport" content="width=device-width"><title>Upstream is full</title>
<body style="font: 18px/1.5 system-ui, sans-serif; max-width: 32rem; margin: auto; padding: 2rem">
<h1>Sorry, we are full</h1><p>This app serves {tabs} tabs at a time, and all are taken. If you have
it open twice, please close one. This page tries again by itself.</p></html>"""


class Gate:
    """ASGI middleware. `prefix` is None unless a proxy is expected; `names` are always welcome."""

    def __init__(
        self,
        app: ASGIApp,
        *,
        loopback: bool,
        prefix: str | None,
        names: Collection[str],
        max_tabs: int,
        make_room: Callable[[], None] = lambda: None,
    ) -> None:
        self.app, self.loopback, self.prefix, self.names = app, loopback, prefix, names
        self.max_tabs, self.make_room, self.tabs = max_tabs, make_room, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        scope, is_tab = self._stripped(scope), scope["type"] == "websocket"
        refusal: Any = None
        if cause := self._objection(scope):
            refusal = PlainTextResponse(cause, 403)
        elif self.tabs >= self.max_tabs and (is_tab or scope["path"] == "/"):
            refusal = HTMLResponse(FULL.format(tabs=self.max_tabs), 503, {"Retry-After": "15"})
        if refusal:
            await (send({"type": "websocket.close"}) if is_tab else refusal(scope, receive, send))
            return
        self.tabs += is_tab
        try:
            if is_tab:
                await asyncio.to_thread(self.make_room)
            await self.app(scope, receive, send)
        finally:
            self.tabs -= is_tab

    def _stripped(self, scope: Scope) -> Scope:
        """The request without the proxy's prefix, which not every proxy removes itself."""
        prefix, path = unquote(self.prefix or ""), scope["path"]
        if not (prefix and f"{path}/".startswith(f"{prefix}/")):
            return scope
        return {**scope, "path": path.removeprefix(prefix) or "/"}

    def _objection(self, scope: Scope) -> str:
        headers = Headers(scope=scope)
        proxied = self.prefix is not None and any(x.startswith(PROXY_HEADERS) for x in headers)
        host = _site(headers.get("host", ""))
        if self.loopback and not (proxied or is_loopback(host[0]) or host[0] in self.names):
            return "This app serves its own machine only. For a proxy, see --root-path."
        if scope.get("method") in ("GET", "HEAD") or "origin" not in headers:
            return ""  # a page that can be read anyway, or no browser
        forwarded = headers.get("x-forwarded-host", "").split(",")[0].strip() if proxied else ""
        origin = _site(headers["origin"].partition("://")[2])
        if origin[0] and (origin in (host, _site(forwarded)) or origin[0] in self.names):
            return ""
        return "Upstream takes no orders from other sites' pages."


def is_loopback(name: str) -> bool:
    """Whether a name can only mean this machine."""
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


def _site(text: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{text}")
        return parts.hostname or "", None if parts.port in (80, 443) else parts.port
    except ValueError:
        return "", None
