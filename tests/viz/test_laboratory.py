"""What a class does with the app, and where, in a real Chromium."""

import asyncio
import http.client
import io
import re
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from browser import Tab, server
from pasting import words_of
from PIL import Image
from playwright.sync_api import expect

from upstream.model import simulate

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.browser, pytest.mark.slow]
pytestmark += [pytest.mark.not_in_ci]
expect.set_options(timeout=60_000)
IDEA = """
from upstream.agents import Player

class Counting(Player):
    stride = 1

    def open_accounts(self):
        super().open_accounts()
        self.age = getattr(self, "age", 0) + self.stride
"""


def steps(tab, count):
    for number in range(tab.round + 1, tab.round + count + 1):
        tab.press("Step")
        tab.wait_for_round(number)


def download(tab, kind):
    with tab.page.expect_download() as file:
        tab.press(f"Download {kind}")
    return file.value.path().read_bytes()


@pytest.mark.wheel
def test_changes_and_the_timeline_live_in_the_address(visit):
    tab = visit("n=60&updates=10&rounds=12")
    steps(tab, 3)
    tab.type("Benefit of help (b)", "1.2")
    tab.page.wait_for_url("**changes=3:b:1.2")
    steps(tab, 4)
    tab.page.get_by_label("Timeline").fill("2")
    expect(tab.page.get_by_label("Benefit of help (b)", exact=True)).to_have_value("4")
    tab.page.get_by_label("Timeline").fill("5")
    expect(tab.page.locator(".uv-round")).to_have_text("Round 5")
    tab.button("GC generous cooperator " + f"{tab.shares()[0]:.1f}%").click()
    tab.press("Paint the hubs")
    tab.page.wait_for_url("**5:paint:0:GC:**")
    other = visit(urlsplit(tab.page.url).query)
    for one in (other, tab):
        one.page.bring_to_front()
        one.press("Play")
        expect(one.page.locator(".uv-caption")).to_contain_text("The run is over")
    assert download(tab, "CSV") == download(other, "CSV")
    assert Image.open(io.BytesIO(download(tab, "GIF"))).n_frames == tab.round + 1
    assert b'[3,"b = 1.2"]' in download(tab, "HTML")


def test_repeat_tallies_what_its_command_plays(visit, upstream):
    tab = visit("n=60&b=2&start=hubs")
    tab.press("Repeat")
    words = tab.page.locator(".tally-words")
    expect(words).to_contain_text("200 of 200 runs", timeout=120_000)
    _, *command = words_of(words.locator("code").inner_text())
    assert upstream("", *command, "--workers", 1).exit_code == 0
    wins = (pd.read_csv(f"{command[-1]}/results.csv")["GC"] > 0.5).sum()
    expect(words).to_contain_text(f"GC wins {wins} of 200 runs (95% interval")
    tab.type("Benefit of help (b)", "3")
    expect(words).to_contain_text("Out of date: these runs had b = 2")
    expect(words).not_to_contain_text("of this setting")
    tab.press("Undo")
    expect(words).to_contain_text("of this setting")
    tab.type("Players (n)", "2000")
    tab.page.wait_for_url("**n=2000**")
    tab.press("Compare")
    tab.page.get_by_label("Against", exact=True).select_option("b")
    tab.press("Ask")
    expect(words.locator("code")).to_have_count(2)
    expect(words).to_contain_text("Before, in pale: share of GC, with n = 60")
    steps(tab, 1)
    tab.press("Cancel")
    expect(tab.button("Close")).to_be_visible()
    expect(words).to_contain_text("Cancelled after")
    folders = {command[-1], *(text.split()[-1] for text in words.locator("code").all_inner_texts())}
    assert len(folders) == 3


@pytest.mark.parametrize("motion", ["no-preference", "reduce"])
def test_help_flows_unless_motion_is_unwanted(visit, motion):
    tab = visit("n=100&mutation=0.1")
    tab.page.emulate_media(reduced_motion=motion)
    tab.press("Play")
    tab.wait_for_round(30)
    assert (tab.page.locator(".uv-flow").get_attribute("data-sparks") == "0") == (
        motion == "reduce"
    )


def test_an_idea_is_played_and_reloaded(site, tmp_path):
    (idea := tmp_path / "idea.py").write_text(IDEA)
    with server("--player-class", f"{idea}:Counting") as address:
        tab = Tab(site[0], f"{address}/?n=30")
        failure = tab.page.locator(".failure")
        tab.type("stride", "5")
        tab.page.wait_for_url("**set.stride=5**")
        steps(tab, 2)
        tab.canvas.press("ArrowRight")
        expect(tab.page.locator(".uv-tip")).to_contain_text("age: 10")
        idea.write_text(IDEA.replace("self.stride", "self.stride +"))
        expect(failure).to_contain_text("idea.py, line 9")
        idea.write_text(IDEA.replace("self.stride", "self.stride / 0"))
        expect(failure).to_contain_text(re.compile("ZeroDivisionError.*idea.py, line 9"))
        idea.write_text(IDEA.replace("stride", "pace"))
        expect(tab.page.get_by_label("pace", exact=True)).to_be_visible()
        tab.wait_for_round(3)  # every save plays
        tab.press("Pause")
        tab.press("Compare")
        expect(tab.page.locator(".uv-head strong")).to_have_text(
            ["scale-free, Counting", "scale-free, the original"]
        )
        steps(tab, 1)
        tab.page.close()
        assert tab.errors == []


@pytest.mark.filterwarnings("always::upstream.agents.InputWarning")
def test_a_replay_plays_offline_and_its_names_stay_text(site, upstream):
    name = "</script><img src=x onerror=alert(1)>"
    Path("ties.csv").write_text("from,to\n" + "".join(f"{name},p{x}\n" for x in range(9)))
    line = "run --network ties.csv --layout edges --mutation 0.5 --rounds 50 --seed 1"
    assert upstream(f"{line} --replay run.html").exit_code == 0
    page, asked = site[0].new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", asked.append)
    page.goto(Path("run.html").resolve().as_uri())
    series = simulate(
        network="ties.csv", layout="edges", mutation=0.5, rounds=50, seed=1, record_every=1
    ).series
    for number in (7, 50, 20):
        page.get_by_label("Timeline").fill(str(number))
        expect(page.locator(".legend b").first).to_have_text(f"{series['GC'][number - 1]:.1%}")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#round")).not_to_have_text("Round 20")
    page.get_by_role("button", name="Pause").click()
    page.get_by_role("img", name="Network").hover()
    expect(page.locator(".who")).to_contain_text(name)
    assert [url for url in asked if not url.startswith("blob:")] == [page.url]
    page.close()


def test_a_busy_replay_is_small(upstream):
    line = "run --n 500 --rounds 1000 --mutation 1 --updates 500 --strategies GC,CD,CC,PO"
    assert upstream(line + " --replay run.html").exit_code == 0
    assert Path("run.html").stat().st_size < 2_000_000


@contextmanager
def proxy(port, prefix):
    """As JupyterHub's: it strips the prefix, keeps the Host, and says that it was there."""

    async def pipe(reader, writer, to_app):
        with suppress(OSError):
            while data := await reader.read(65536):
                if to_app and re.match(rb"(GET|POST) ", data):
                    if not re.match(rb"\w+ " + prefix.encode(), data):
                        break
                    data = data.replace(prefix.encode(), b"", 1)
                    data = data.replace(
                        b"\r\n", f"\r\nX-Forwarded-Context: {prefix}\r\n".encode(), 1
                    )
                writer.write(data)
                await writer.drain()
        writer.close()

    async def relay(reader, writer):
        back, forth = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(pipe(reader, forth, True), pipe(back, writer, False))

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    starting = asyncio.start_server(relay, "127.0.0.1", 0)
    listener = asyncio.run_coroutine_threadsafe(starting, loop).result()
    yield listener.sockets[0].getsockname()[1]
    loop.call_soon_threadsafe(listener.close)


@pytest.mark.parametrize("hub", [True, False], ids=["JupyterHub", "root-path"])
def test_behind_a_proxy_that_strips_a_prefix(site, hub):
    options = [] if hub else ["--root-path", "class/7/"]
    with server(
        *options, **{"JUPYTERHUB_SERVICE_PREFIX": "/user/a%40b/"} if hub else {}
    ) as address:
        prefix = urlsplit(address).path.rstrip("/")
        port = int(prefix.rpartition("/")[2]) if hub else urlsplit(address).port
        assert ("127.0.0.1" in address) != hub
        assert prefix == (f"/user/a%40b/proxy/{port}" if hub else "/class/7")
        with proxy(port, prefix) as outer:
            tab = Tab(site[0], f"http://hub.test:{outer}{prefix}/?n=30")
            tab.type("Seed", "5")
            tab.page.wait_for_url(f"**{prefix}/?**seed=5**")
            steps(tab, 1)
            tab.page.close()
            assert tab.errors == []
        assert status(f"http://127.0.0.1:{port}", Host=f"hub.test:{port}") == 403


def status(address, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", "/", headers=headers)
    with connection.getresponse() as response:
        return response.status


OPENS = """(url) => new Promise((resolve) => {
  const socket = new WebSocket(url + '/jupyter/api/kernels/k/channels?session_id=s');
  socket.onopen = () => resolve(true);
  socket.onerror = () => resolve(false);
})"""


def test_foreign_pages_and_names_are_refused(site):
    context, address = site
    port, page = urlsplit(address).port, context.new_page()
    assert page.goto(f"http://hub.test:{port}/").status == 403  # a name that leads here
    assert not page.evaluate(OPENS, f"ws://hub.test:{port}")
    with proxy(port, "/other") as other:  # a page of ours, on another port of this machine
        page.goto(f"http://127.0.0.1:{other}/other/readyz")
        assert not page.evaluate(OPENS, f"ws://127.0.0.1:{port}")
    page.goto(f"{address}/readyz")
    assert page.evaluate(OPENS, f"ws://127.0.0.1:{port}")
    assert status(address, Host="hub.test", **{"X-Forwarded-Host": "hub.test"}) == 403
    page.close()
