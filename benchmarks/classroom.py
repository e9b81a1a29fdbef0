"""The app's server under a whole class: clients that speak its protocol, and draw nothing."""

import asyncio
import json
import time
import urllib.request
import uuid
from typing import Any

import psutil
from websockets.asyncio.client import connect

from tests.browser import serving

from .measure import SMALL, header, row

QUERY = "/?n=100&mutation=0.01&rounds=20000"
CLIENTS, REPEATING, SECONDS = (2, 0, 0.3) if SMALL else (30, 5, 10)


class Client:
    """One tab. Like a browser, it acknowledges the frames that it gets."""

    def __init__(self, address: str) -> None:
        self.address, self.kernel, self.page = address, uuid.uuid4().hex, uuid.uuid4().hex
        self.widgets: dict[str, dict[str, Any]] = {}
        self.frames: list[tuple[float, int]] = []  # when each came, and its round
        self.seen, self.tallies, self.ready = 0, 0, asyncio.Event()

    async def open(self, query: str) -> None:
        """Load the page."""
        path = f"/jupyter/api/kernels/{self.kernel}/channels?session_id={self.page}"
        self.socket = await connect(
            f"ws{self.address[4:]}{path}",
            max_size=None,
            max_queue=None,
            additional_headers={"Cookie": f"solara-session-id={self.page}"},
            proxy=None,
        )
        self.listening = asyncio.create_task(self._listen())
        await self._send("comm_open", "control", {}, target_name="solara.control")
        await self._send("comm_msg", "control", {"method": "run", "args": {"path": query}})
        await self.ready.wait()

    async def press(self, label: str) -> None:
        """Click a button."""
        [button] = (key for key, one in self.widgets.items() if one.get("children") == [label])
        await self._custom(button, {"event": "click", "data": {}})

    async def close(self) -> None:
        """As a closing tab does."""
        self.listening.cancel()
        await self.socket.close()
        url = f"{self.address}/_solara/api/close/{self.kernel}?session_id={self.page}"
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, b"").close()

    async def _listen(self) -> None:
        async for text in self.socket:
            content = json.loads(text)["content"] if isinstance(text, str) else {}
            state = content.get("data", {}).get("state", {})
            self.widgets.setdefault(content.get("comm_id", ""), {}).update(state)
            self.tallies += "data" in state
            if content.get("data", {}).get("method") == "finished":
                self.ready.set()
            if frame := state.get("_frame"):
                self.frames.append((time.monotonic(), frame["round"]))
                if frame["number"] - self.seen >= frame["batch"]:
                    self.seen = frame["number"]
                    await self._custom(content["comm_id"], {"seen": self.seen})

    async def _custom(self, widget: str, content: dict[str, Any]) -> None:
        await self._send("comm_msg", widget, {"method": "custom", "content": content})

    async def _send(self, kind: str, comm: str, data: dict[str, Any], **more: str) -> None:
        head = {
            "msg_id": uuid.uuid4().hex,
            "msg_type": kind,
            "session": self.page,
            "version": "5.3",
        }
        message = {"header": head, "parent_header": {}, "metadata": {}, "channel": "shell"}
        content = {"comm_id": comm, "data": data, **more}
        await self.socket.send(json.dumps(message | {"content": content, "buffers": []}))


async def lesson(address: str, server: psutil.Process) -> None:
    """All play, some repeat, and then each pauses in turn while the others play on."""
    clients = [Client(address) for _ in range(CLIENTS)]
    for seed, client in enumerate(clients):
        await client.open(f"{QUERY}&seed={seed}")
    for client in clients:
        await client.press("Play")
    await asyncio.sleep(SECONDS / 5)
    for client in clients[:REPEATING]:
        await client.press("Repeat")
    began = time.monotonic()
    await asyncio.sleep(SECONDS)
    shown = [[round_ for at, round_ in one.frames if at > began] for one in clients]
    delays = []
    for index, client in enumerate(clients):
        if index < REPEATING:  # so that five are repeating throughout
            await client.press("Repeat")
        pressed = time.monotonic()
        await client.press("Pause")
        await asyncio.sleep(0.8)
        delays.append(max(0, client.frames[-1][0] - pressed))
        await client.press("Play")
    held = server.memory_info().rss
    for client in clients:
        await client.close()
    await asyncio.sleep(SECONDS / 2)
    rates = [len(rounds) / SECONDS for rounds in shown]
    speed = min(max(rounds, default=0) - min(rounds, default=0) for rounds in shown) / SECONDS
    memory = (f"{size / 1e6:.0f}" for size in (held, server.memory_info().rss))
    tallies = min((one.tallies for one in clients[:REPEATING]), default=0)
    row(
        f"{min(rates):.1f} to {max(rates):.1f}",
        f"{speed:.0f}",
        f"{max(delays):.2f}",
        tallies,
        *memory,
    )


def main() -> None:
    """Print a row for each of two lessons on one server."""
    header(
        "frames a second",
        "fewest rounds a second",
        "longest Pause, s",
        "fewest tallies",
        "MB, all open",
        "MB, all closed",
    )
    with serving() as (address, process):
        for _ in range(1 if SMALL else 2):
            asyncio.run(lesson(address, psutil.Process(process.pid)))
