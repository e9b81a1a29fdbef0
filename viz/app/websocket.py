"""Solara's websocket, without its wait after every message.

There, a tab's thread sleeps until the server's has sent each message. With thirty tabs, that
handing back and forth costs more than the models do.
"""

import asyncio
from collections import deque
from contextlib import suppress
from typing import Any

from solara.server import starlette

MOST_WAITING = 50_000_000  # bytes; beyond this a sender does wait


class QueuedWebsocket(starlette.WebsocketWrapper):
    """Messages keep their order."""

    def __init__(self, ws: Any, portal: Any) -> None:
        super().__init__(ws, portal)
        self._waiting: deque[str | bytes] = deque()
        self._sending: asyncio.Task[None] | None = None

    def send_text(self, data: str) -> None:
        self._post(data)

    def send_bytes(self, data: bytes) -> None:
        self._post(data)

    def _post(self, data: str | bytes) -> None:
        self._waiting.append(data)
        self.event_loop.call_soon_threadsafe(self._wake)
        if len(self._waiting) > 8 and sum(map(len, self._waiting.copy())) > MOST_WAITING:
            asyncio.run_coroutine_threadsafe(self._sent(), self.event_loop).result()

    def _wake(self) -> asyncio.Task[None]:
        if self._sending is None or self._sending.done():
            self._sending = self.event_loop.create_task(self._send_all())
        return self._sending

    async def _sent(self) -> None:
        await self._wake()

    async def _send_all(self) -> None:
        while self._waiting:
            data = self._waiting.popleft()
            with suppress(Exception):  # the tab has gone, as its own thread is about to learn
                await (
                    self.ws.send_text(data) if isinstance(data, str) else self.ws.send_bytes(data)
                )


def install() -> None:
    """Make Solara use this websocket for every later connection."""
    starlette.WebsocketWrapper = QueuedWebsocket  # type: ignore[misc]
