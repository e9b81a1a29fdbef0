"""No ordinary action loses or misreports a run: in a real Chromium, on a phone and in a crowd."""

import io
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from browser import Tab, server, serving
from PIL import Image
from playwright.sync_api import expect

from upstream.model import simulate

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.browser, pytest.mark.slow]
pytestmark += [pytest.mark.not_in_ci]
expect.set_options(timeout=60_000)
EXAMPLES = Path(__file__).parents[2] / "examples"
PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}


@pytest.fixture
def phone(site):
    context = site[0].browser.new_context(**PHONE)
    yield lambda query: Tab(context, f"{site[1]}/?{query}")
    context.close()


def swipe(tab):
    """A finger moves upward through the middle of the network."""
    tab.canvas.scroll_into_view_if_needed()
    box, device = tab.canvas.bounding_box(), tab.page.context.new_cdp_session(tab.page)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for kind, up in (("touchStart", 0), *(("touchMove", up) for up in range(5, 90, 5))):
        device.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]}
        )
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    tab.page.wait_for_timeout(400)


def test_a_finger_only_looks_until_paint_is_on(phone):
    tab = phone("n=100&start=hubs")
    generous = tab.page.locator(".uv-legend b").first
    swipe(tab)
    assert tab.page.evaluate("scrollY") > 0
    tab.canvas.tap()
    expect(tab.page.locator(".uv-tip")).to_contain_text("GC, generous")
    assert (generous.inner_text(), "changes" in tab.page.url) == ("5.0%", False)
    tab.button("Paint").tap()
    swipe(tab)
    expect(generous).not_to_have_text("5.0%")
    tab.button("Undo").tap()  # the whole stroke
    expect(generous).to_have_text("5.0%")


def test_what_a_tap_opens_is_on_the_screen(phone):
    tab = phone("n=30&payoff=average")
    for button, opened in (
        ("Follow one chain", tab.page.locator(".uv-story")),
        ("Compare", tab.page.get_by_role("img", name="Network", exact=True).nth(1)),
        ("Repeat", tab.page.locator(".tally-status")),
    ):
        tab.button(button).tap()
        expect(opened).to_be_in_viewport(ratio=0.9)
    assert tab.errors == []


def test_play_repeats_a_finished_run_and_reset_can_be_undone(visit):
    tab = visit("n=40&rounds=12&mutation=0.2&changes=4:b:90;5:paint:0:CD:0.1.2")
    caption, payoffs = (
        tab.page.locator(".uv-caption"),
        tab.page.get_by_label("Payoff against degree"),
    )
    expect(caption).to_contain_text("2 changes lie ahead")
    tab.press("Play")
    expect(caption).to_contain_text("The run is over")
    ending = tab.shares(), tab.page.url
    tab.press("Play")
    expect(tab.page.locator(".uv-round")).not_to_have_text("Round 12")
    expect(caption).to_contain_text("The run is over")
    assert (tab.shares(), tab.page.url) == ending
    tab.press("Reset")
    expect(tab.page.get_by_label("Benefit of help (b)", exact=True)).to_have_value("4")
    expect(payoffs).to_have_attribute("data-top", "4")
    tab.press("Undo")
    expect(tab.page.locator(".uv-round")).to_have_text("Round 12")
    tab.type("Benefit of help (b)", "4,5")
    expect(tab.page.locator("#setting-b-error")).to_contain_text("4,5")
    assert (tab.shares(), tab.page.url) == ending


def test_a_change_in_the_run_leaves_alone_what_is_being_typed(visit):
    tab = visit("n=40&rounds=90&mutation=0.2&changes=80:b:9")
    field = tab.page.get_by_label("Benefit of help (b)", exact=True)
    tab.press("Play")
    field.fill("2.")
    expect(tab.page.locator(".uv-caption")).to_contain_text("The run is over")
    expect(field).to_have_value("2.")


def test_a_story_keeps_the_legend_with_the_picture_and_a_change_pauses_it(visit):
    tab = visit("n=40&updates=40&start=hubs&mutation=0.9")
    tab.press("Follow one chain")
    expect(tab.page.locator(".uv-story")).to_contain_text("starts a chain")
    assert tab.shares()[0] == 5
    tab.type("Benefit of help (b)", "3")
    expect(tab.button("Play")).to_contain_class("lit")
    expect(tab.page.locator(".uv-story")).to_have_count(0)
    assert (tab.round, tab.shares()[0] > 5) == (1, True)


def test_the_tour_keeps_the_focus_and_gives_the_run_back(visit):
    tab = visit("n=40&seed=7")
    card = tab.page.locator(".tour")
    tab.press("Step")
    tab.press("Take the tour")
    tab.button("Next").dblclick()
    expect(card).to_contain_text("2 of 7")
    tab.button("The takers").press("Enter")
    expect(card).to_contain_text("You said")
    expect(tab.button("Next")).to_be_focused()
    tab.page.keyboard.press("Enter")
    expect(card).to_contain_text("3 of 7")
    expect(card).not_to_contain_text("You said")
    expect(tab.button("Next")).to_be_focused()
    tab.press("Leave the tour")
    tab.page.wait_for_url("**seed=7**")
    expect(tab.page.locator(".uv-round")).to_have_text("Round 1")


def test_traits_tables_ties_and_measures_are_shown(visit):
    tab = visit("n=60&evolve=p,q&mutation=0.3&plot=gini")
    page, counts = tab.page, tab.page.locator(".uv-counts")
    expect(page.get_by_label("Colour shows")).to_have_value("p")
    for plot in ("The players' traits", "gini over time"):
        expect(page.get_by_role("img", name=plot)).to_be_visible()
    page.get_by_text("More settings").click()
    page.get_by_label("Upload your own network").set_input_files(EXAMPLES / "club.csv")
    expect(page.locator(".uv-head strong")).to_have_text("club.csv")
    page.get_by_label("Upload a table of nodes").set_input_files(EXAMPLES / "club-members.csv")
    page.get_by_label("Colour shows").select_option("group")
    page.wait_for_url("**colour=group**")
    tab.canvas.press("ArrowRight")
    expect(page.locator(".uv-tip")).to_contain_text("group: ")
    page.get_by_label("Upload your own network").set_input_files(EXAMPLES / "club-meetings.csv")
    page.get_by_label("Times column").select_option("when")
    expect(counts).to_contain_text(re.compile(r"\d+ players, \d+ ties?, slice 1 of \d+: 20"))
    tab.press("Step")
    tab.press("Step")
    expect(counts).to_contain_text("slice 2 of")


@pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning")
def test_a_replay_shows_ties_and_traits_as_they_were(site, upstream):
    contacts = {"network": EXAMPLES / "club-meetings.csv", "time": "when", "window": "1d"}
    line = f"run --network {contacts['network']} --time when --window 1d --evolve p --mutation 0.5"
    for name in ("run.html", "run.gif"):
        assert upstream(f"{line} --rounds 9 --measure gini --replay {name}").exit_code == 0
    page, errors = site[0].new_page(), []
    page.on("pageerror", errors.append)
    page.goto(Path("run.html").resolve().as_uri())
    for number in (7, 2, 5):
        page.get_by_label("Timeline").fill(str(number))
        ties = simulate(**contacts, rounds=number, mutation=0.1).to_graph().number_of_edges()
        expect(page.get_by_role("img", name="Network")).to_have_attribute("data-ties", str(ties))
    expect(page.get_by_role("img", name="gini over time")).to_be_visible()
    page.close()
    assert (errors, Image.open("run.gif").n_frames) == ([], 10)


def test_the_gif_is_the_same_way_up_as_the_page(visit):
    tab = visit("network=lattice&n=100&changes=0:paint:0:CD:" + ".".join(map(str, range(50))))
    with tab.page.expect_download() as file:
        tab.press("Download GIF")
    for picture in (Image.open(file.value.path()), Image.open(io.BytesIO(tab.canvas.screenshot()))):
        red, _, blue = np.array(picture.convert("RGB"), int)[:, : picture.width // 2].T
        assert np.nonzero(blue > red + 100)[1].min() > 0.45 * picture.height


LOOPS = """
from upstream.agents import Player

class Loops(Player):
    def passes_on(self):
        while self.degree > 0:
            self.given += 0
        return False

def hub_payoff(model):
    return max(one.payoff for one in model.players)
"""


@pytest.mark.statistical  # for its half minute of waiting
@pytest.mark.posix
def test_an_endless_loop_stops_neither_the_tab_nor_other_tabs_nor_the_exit(site, tmp_path):
    (idea := tmp_path / "idea.py").write_text(LOOPS)
    options = "--player-class", f"{idea}:Loops", "--measure", f"{idea}:hub_payoff"
    with serving(*options) as (address, process):
        tab, other = (Tab(site[0], f"{address}/?n=30&{x}") for x in ("", "variant=original"))
        expect(other.page.get_by_role("img", name="hub_payoff over time")).to_be_visible()
        tab.press("Repeat")
        tab.press("Play")
        expect(tab.page.locator(".failure")).to_contain_text(re.compile("passes_on.*idea.py, line"))
        other.press("Repeat")
        expect(other.page.locator(".tally-status")).to_contain_text("200 of 200", timeout=120_000)
        expect(tab.page.locator(".tally-status")).to_contain_text("endless", timeout=120_000)
        tab.press("Play")
        tab.page.wait_for_timeout(500)
        process.send_signal(signal.SIGINT)
        process.wait(20)
        for one in (tab, other):
            one.page.close()


def test_three_arrive_for_two_places_and_a_reload_keeps_its_own(site):
    with server("--max-tabs", "2") as address:
        contexts = [site[0].browser.new_context() for _ in range(3)]
        first, second, late = pages = [context.new_page() for context in contexts]
        assert [page.goto(address, wait_until="commit").status for page in pages] == [200, 200, 503]
        expect(late.get_by_text("Sorry, we are full")).to_be_visible()
        for page in (first, second):
            page.wait_for_selector("canvas[data-frames]")
        assert first.reload().status == 200
        first.wait_for_selector("canvas[data-frames]")
        second.close()
        late.wait_for_selector("canvas[data-frames]")
        for context in contexts:
            context.close()


@pytest.mark.statistical  # for its half minute of waiting
def test_after_a_restart_refresh_now_can_be_pressed(site, free_port):
    with server("--port", str(free_port)) as address:
        tab = Tab(site[0], f"{address}/?n=30")
    with server("--port", str(free_port)):
        with tab.page.expect_navigation():
            tab.press("Refresh now")
        tab.page.wait_for_selector("canvas[data-frames]")
        tab.page.close()
