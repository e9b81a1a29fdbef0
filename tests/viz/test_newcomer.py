"""A newcomer on a slow phone, in a real Chromium."""

import pytest
from browser import Tab
from playwright.sync_api import expect
from test_classroom import PHONE

from upstream.viz.app.tour import TOUR

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.browser, pytest.mark.slow]
STALL = """{
  const create = URL.createObjectURL;
  let calls = 0;
  URL.createObjectURL = (blob) => {
    for (const end = performance.now() + 2200 * (++calls === 2); performance.now() < end; );
    return create(blob);
  };
}"""


@pytest.fixture
def slow_phone(site):
    context = site[0].browser.new_context(**PHONE)
    context.add_init_script(STALL)

    def open_tab(query):
        tab = Tab(context, f"{site[1]}/?{query}")
        tab.device = context.new_cdp_session(tab.page)
        tab.device.send("Emulation.setCPUThrottlingRate", {"rate": 4})
        return tab

    yield open_tab
    context.close()


def drag(tab, slider, across, down):
    """A finger lands at four fifths of the slider, and moves."""
    slider.evaluate("one => one.scrollIntoView({block: 'center'})")
    tab.page.wait_for_timeout(300)
    box = slider.bounding_box()
    x, y = box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2
    for step in range(11 if across or down else 1):
        points = [{"x": x + across * step / 10, "y": y + down * step / 10}]
        kind = "touchMove" if step else "touchStart"
        tab.device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    tab.device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    tab.page.wait_for_timeout(700)


@pytest.mark.not_in_ci
def test_a_slow_start_leaves_nothing_deaf_and_only_a_sideways_finger_slides(slow_phone):
    tab = slow_phone("n=40&mutation=0.2")
    for number in (1, 2, 3, 4):
        tab.button("Step").tap()
        tab.wait_for_round(number)
    tab.page.get_by_label("Timeline").fill("1")
    expect(tab.page.locator(".uv-round")).to_have_text("Round 1")
    before = tab.page.url
    for name in ("Benefit of help (b), slider", "Players (n), slider", "Timeline", "Speed"):
        slider = tab.page.get_by_label(name, exact=True)
        value = slider.input_value()
        drag(tab, slider, 0, -90)
        assert (slider.input_value(), tab.page.url, tab.round) == (value, before, 1)
    slider = tab.page.get_by_label("Benefit of help (b), slider")
    drag(tab, slider, 0, 0)
    tab.page.wait_for_url("**1:b:8**")
    drag(tab, slider, -210, 0)
    tab.page.wait_for_url("**1:b:2**")


def test_the_first_screen_is_small_and_the_tour_fits_it(slow_phone):
    tab = slow_phone("")
    controls = tab.page.locator(":is(.v-btn, .uv-tools button, select, input, summary):visible")
    expect(controls).to_have_count(5)  # the tour, Play, b with its slider, and More settings
    expect(tab.canvas).to_be_in_viewport(ratio=1)
    tab.button("Take the tour").tap()
    for step in TOUR[:5]:
        expect(tab.page.locator(".tour")).to_contain_text(step.question)
        for part in (tab.button(step.answers[-1]), tab.canvas):
            expect(part).to_be_in_viewport(ratio=1)
        tab.button("Next").tap()
        tab.page.wait_for_timeout(600)  # or two taps would be a double click
    assert tab.errors == []


def test_a_link_shows_what_it_uses(visit):
    tab = visit("n=30&strategies=GC,CD,Pavlov&zealots=GC=0.1@hubs")
    expect(tab.page.get_by_label("Zealots", exact=True)).to_be_visible()
    expect(tab.page.get_by_label("Directed links")).to_be_hidden()
    expect(tab.page.get_by_role("img", name="Triangle of shares")).to_be_visible()
    expect(tab.page.locator(".uv-counts")).to_contain_text("3 zealots")
    tab.press("Paint the hubs")
    expect(tab.page.locator(".uv-caption")).to_contain_text("painted a zealot")
