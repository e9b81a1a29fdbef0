"""Who gets a place in a full app, whatever the order in which the requests arrive."""

import asyncio

from upstream.viz.app import gate


def ask(door, browser, kind="http", **more):
    """Whether the app behind the gate is reached. A websocket closes again at once."""
    headers = {"host": "localhost", "accept": "text/html", "cookie": f"{gate.COOKIE}={browser}"}
    headers |= more
    scope = {"type": kind, "path": "/", "method": "GET", "query_string": b""}
    scope["headers"] = [(name.encode(), text.encode()) for name, text in headers.items()]
    refusals = []

    async def send(message):
        refusals.append(message)

    asyncio.run(door(scope, None, send))
    return not refusals


def test_a_tab_that_closes_before_its_reload_arrives_keeps_its_place(monkeypatch):
    async def app(*_):
        pass

    door = gate.Gate(app, loopback=True, prefix=None, names=(), max_tabs=1)
    assert (ask(door, "ada"), ask(door, "ada", "websocket")) == (True, True)
    assert (ask(door, "waiting"), ask(door, "ada")) == (False, True)
    assert (ask(door, "ada", "websocket"), ask(door, "waiting")) == (True, False)
    monkeypatch.setattr(gate, "RELOADING_SECONDS", 0)
    assert ask(door, "waiting")


def test_a_reload_that_comes_late_or_twice_keeps_its_place(monkeypatch):
    async def app(*_):
        pass

    door = gate.Gate(app, loopback=True, prefix=None, names=(), max_tabs=1)
    reload = {"cache-control": "max-age=0"}
    monkeypatch.setattr(gate, "RELOADING_SECONDS", 0)
    assert (ask(door, "ada"), ask(door, "ada", "websocket"), ask(door, "bo")) == (True, True, True)
    assert (ask(door, "ada", **reload), ask(door, "ada", **reload)) == (True, True)
    assert not ask(door, "cy", **reload)
