"""Who may come in: no foreign page, no foreign name for this machine, and not too many tabs."""

import asyncio
import ipaddress
import time
from collections import Counter, deque
from collections.abc import Callable, Collection
from typing import Any
from urllib.parse import unquote, urlsplit

from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

# A page cannot put these on a websocket, so there they prove that a proxy passed it on.
PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-proxycontextpath", "x-real-ip")
COOKIE = "solara-session-id"  # one for each browser
LOADING_SECONDS = 20  # for which a page that is loading keeps its place from others
RELOADING_SECONDS = 5  # for which a closed tab's place is kept, in case it is only reloading
FULL = """<!doctype html><html lang="en"><meta charset="utf-8">
<script>
const address = new URL(location);
address.searchParams.set("waiting", "yes");
history.replaceState(null, "", address);
setTimeout(() => location.reload(), 5000);
</script>
<meta name="viewport" content="width=device-width"><title>Upstream is full</title>
<body style="font: 18px/1.5 system-ui, sans-serif; max-width: 32rem; margin: auto; padding: 2rem">
<h1>Sorry, we are full</h1><p>This app serves {tabs} tabs at a time, and all are taken. If you have
it open twice, please close one. This page tries again by itself.</p></html>"""


class Places:
    """A tab has its place from the moment that its page is served, and then by its websocket."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.open: Counter[str | None] = Counter()  # websockets, by browser
        # Whose page was served and has no websocket yet, or whose websocket closed, and when.
        self.loading: deque[tuple[str | None, float]] = deque(maxlen=count)
        self.closed: deque[tuple[str | None, float]] = deque(maxlen=count)

    def admits_page(self, request: HTTPConnection) -> bool:
        """A reload keeps its place, whether it asks for its page before or after its tab closes."""
        browser, now = request.cookies.get(COOKIE), time.monotonic()
        kept = [one for one in self.closed if now - one[1] < RELOADING_SECONDS]
        if own := [one for one in kept if one[0] == browser][:1]:
            self.closed.remove(own[0])
        # On a busy machine, a reload may ask long after its tab closed, or ask twice.
        was_here = browser is not None and any(
            whose == browser and now - when < LOADING_SECONDS
            for whose, when in (*self.loading, *self.closed)
        )
        is_reload = bool(own) or (
            request.headers.get("cache-control") in ("max-age=0", "no-cache")
            and (self.open[browser] > 0 or was_here)
            and "waiting" not in request.query_params
        )
        loading = sum(now - when < LOADING_SECONDS for _, when in self.loading)
        taken = self.open.total() + loading + len(kept)
        if taken >= self.count and not is_reload:
            return False
        if "text/html" in request.headers.get("accept", ""):  # else no websocket will follow
            self.loading.append((browser, now))
        return True

    def admits_socket(self) -> bool:
        """A page that was let in is never left hanging, even if it was slow to load."""
        if self.loading and self.open.total() < 2 * self.count:
            return bool(self.loading.pop())
        return self.open.total() < self.count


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
        self.places, self.make_room = Places(max_tabs), make_room

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        scope, is_tab = self._stripped(scope), scope["type"] == "websocket"
        request, places = HTTPConnection(scope), self.places
        refusal: Any = None
        if cause := self._objection(scope):
            refusal = PlainTextResponse(cause, 403)
        elif not (
            places.admits_socket()
            if is_tab
            else scope["path"] != "/" or places.admits_page(request)
        ):
            refusal = HTMLResponse(FULL.format(tabs=places.count), 503, {"Retry-After": "5"})
        if refusal:
            await (send({"type": "websocket.close"}) if is_tab else refusal(scope, receive, send))
            return
        tab = Counter([request.cookies.get(COOKIE)] * is_tab)
        places.open += tab
        try:
            if is_tab:
                await asyncio.to_thread(self.make_room)
            await self.app(scope, receive, send)
        finally:
            places.open -= tab
            places.closed.extend((browser, time.monotonic()) for browser in tab)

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
