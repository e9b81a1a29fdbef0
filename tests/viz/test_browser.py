"""The app in a real Chromium."""

import os
import shutil
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from browser import Tab, server
from playwright.sync_api import expect

from upstream.model import UpstreamModel
from upstream.viz.app.server import ENVIRONMENT
from upstream.viz.app.tour import TOUR

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.browser, pytest.mark.slow]
expect.set_options(timeout=60_000)
ENDLESS = "n=100&mutation=0.1"


def test_an_environment_inside_the_users_folder(site):
    """As `uv tool install` and pipx make one, under ~/.local."""
    with server(PYTHONUSERBASE=os.path.dirname(sys.prefix)) as address:
        tab = Tab(site[0], f"{address}/?n=30")
        tab.press("Step")
        tab.wait_for_round(1)
        tab.page.close()


@pytest.mark.mesa
def test_the_example_for_mesas_own_page(site, spawn, tmp_path, free_port):
    shutil.copy(Path(__file__).parents[2] / "examples/mesa_page.py", tmp_path / "stock.py")
    process = spawn(
        f"run stock.py --no-open --production --host 127.0.0.1 --port {free_port}",
        Path(sys.executable).with_name("solara"),
        env=os.environ | ENVIRONMENT,
    )
    page = site[0].new_page()
    while not listens(free_port):
        assert process.poll() is None, process.stderr.read()
        page.wait_for_timeout(200)
    page.goto(f"http://127.0.0.1:{free_port}")
    expect(page.get_by_text("Round 0, b = 6.")).to_be_visible()
    slider = page.locator(".v-input", has_text="Benefit of help").get_by_role("slider")
    slider.press("ArrowRight")
    expect(slider).to_have_attribute("aria-valuenow", "6.5")
    page.get_by_role("button", name="Step").click()
    expect(page.get_by_text("Round 10, b = 6.5.")).to_be_visible()
    visitor = site[0].new_page()
    visitor.goto(f"http://127.0.0.1:{free_port}")
    expect(visitor.get_by_text("Round 0, b = 6.")).to_be_visible()
    visitor.screenshot(path=tmp_path / "start.png")
    visitor.close()
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_text("Round 0, b = 6.5.")).to_be_visible()
    page.get_by_role("button", name="Step").click()
    expect(page.get_by_text("Round 10, b = 6.5.")).to_be_visible()
    page.get_by_role("button", name="▶").click()
    slider.press("ArrowRight")
    expect(page.get_by_text("b = 7.")).to_be_visible()
    page.screenshot(path=tmp_path / "stock.png")
    assert "Traceback" not in page.inner_text("body")
    page.close()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def paused(tab):
    tab.press("Pause")
    expect(tab.button("Play")).to_contain_class("lit")
    tab.page.wait_for_timeout(500)
    return tab.round


def test_play_pause_step_and_reset_in_one_tab_leave_another_alone(visit):
    tab, other = visit(ENDLESS), visit(ENDLESS)
    tab.page.bring_to_front()
    tab.press("Play")
    tab.wait_for_round(20)
    stopped = paused(tab)
    tab.page.wait_for_timeout(500)
    assert (tab.round, other.round) == (stopped, 0)
    tab.press("Step")
    expect(tab.page.locator(".uv-round")).to_have_text(f"Round {stopped + 1}")
    tab.press("Reset")
    expect(tab.page.locator(".uv-round")).to_have_text("Round 0")


def test_painting_by_pointer_button_and_keyboard(visit):
    tab = visit("n=100&start=hubs")
    generous = tab.page.locator(".uv-legend b").first
    expect(generous).to_have_text("5.0%")
    tab.canvas.click()  # the largest hub is in the middle
    tab.canvas.press("Enter")
    tab.press("Paint")
    expect(tab.page.locator(".uv-caption")).to_contain_text("to paint CD")
    expect(generous).to_have_text("5.0%")
    tab.canvas.click()
    expect(generous).to_have_text("4.0%")
    expect(tab.page.locator(".uv-tip")).to_contain_text("help received 0, given 0")
    tab.canvas.press("ArrowRight")
    tab.canvas.press("Enter")
    expect(generous).to_have_text("3.0%")
    tab.press("Paint the hubs")
    expect(generous).to_have_text("0.0%")


def test_a_bad_setting_is_explained_beside_its_control(visit):
    tab = visit("n=99999999")
    expect(tab.page.locator("#setting-n-error")).to_contain_text("5,000")
    tab.type("Players (n)", "50")
    expect(tab.page.locator("#setting-n-error")).to_be_empty()
    tab.type("Strategies", "<b>GC</b>")
    expect(tab.page.locator("#setting-strategies-error")).to_contain_text("<b>GC</b>")
    tab.press("Step")
    tab.wait_for_round(1)


def test_a_shared_link_repeats_the_run_and_downloads_hold_it(visit):
    tab = visit("n=80&rounds=30&speed=600")
    tab.type("Seed", "12")
    tab.page.wait_for_url("**seed=12**")
    other = visit(urlsplit(tab.page.url).query)
    other.press("Play")
    other.wait_for_round(30)
    with other.page.expect_download() as csv:
        other.press("Download CSV")
    with other.page.expect_download() as png:
        other.press("Download PNG")
    model = UpstreamModel(n=80, b=4, rounds=30, rng=12)
    model.run_model()
    expected = model.datacollector.get_model_vars_dataframe()["GC"]
    assert pd.read_csv(csv.value.path())["GC"][1:].tolist() == expected.tolist()
    assert png.value.path().read_bytes().startswith(b"\x89PNG")


@pytest.mark.not_in_ci
def test_the_tour_from_end_to_end(visit):
    tab = visit()
    tab.press("Take the tour")
    for number, step in enumerate(TOUR):
        expect(tab.page.locator(".tour")).to_contain_text(step.question)
        tab.press(step.answers[0])
        if step.action == "follow":
            expect(tab.page.locator(".uv-story")).to_contain_text("pays 1")
            expect(tab.page.locator(".tour")).not_to_contain_text(step.outcome)
        expect(tab.page.locator(".tour")).to_contain_text(step.outcome)
        tab.wait_for_round(1)
        expect(tab.page.locator(".uv")).to_have_count(1 + ("compare" in step.settings))
        expect(tab.page.locator(".tour")).not_to_contain_text("unusual")
        tab.press("Next" if number < len(TOUR) - 1 else "To the sandbox")
    expect(tab.button("Take the tour")).to_be_visible()


def test_it_fits_a_projector_and_a_phone_and_every_control_has_a_name(visit):
    page = visit("compare=yes").page
    size = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    assert page.evaluate(size) == [1280, 720]
    page.get_by_text("More settings").click()
    controls = [line.strip("- ") for line in page.locator(".upstream").aria_snapshot().splitlines()]
    roles = ("button", "slider", "textbox", "combobox")
    controls = [line for line in controls if line.startswith(roles)]
    assert 'slider "Speed"' in "".join(controls)
    assert [line for line in controls if line.split(" ", 1)[-1][0] != '"'] == []
    page.set_viewport_size({"width": 380, "height": 700})
    page.wait_for_function(f"{size}[0] <= 380")


def test_a_busy_port_is_explained(upstream):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = upstream(f"app --no-open --port {port}")
    assert result.exit_code == 2
    assert f"port {port} is busy" in result.stderr


def test_an_upload_is_played_and_its_names_stay_text(visit):
    def upload(name, content):
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        tab.page.get_by_label("Upload your own network").set_input_files(file)

    tab, name = visit("n=30"), "<img src=x onerror=alert(1)>"
    upload("big.txt", b"1 2\n" * 1_300_000)
    expect(tab.page.locator("#setting-network-error")).to_contain_text("limit of 5 MB")
    upload("<b>.csv", f"b,{name},b\nc,b,c\nb,c,{name}\nc,c,c\n".encode())
    expect(tab.page.locator("#setting-columns-error")).to_contain_text("2,3")
    tab.type("Columns of your file", "2,3")
    expect(tab.page.locator(".note")).to_contain_text("<b>.csv: column 1 ignored")
    tab.canvas.press("ArrowRight")
    expect(tab.page.locator(".uv-tip")).to_contain_text(name)
    assert tab.page.locator(".upstream img").count() == 0
    tab.press("Step")
    tab.wait_for_round(1)
