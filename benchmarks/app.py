"""The app in a real Chromium: frames drawn, the delay of Pause, many tabs, and the tour."""

import statistics
from typing import Any

from tests.browser import Tab, chromium, server
from upstream.viz.app.tour import TOUR

from .measure import SMALL, header, row

ENDLESS = "mutation=0.01&rounds=200000"
SECONDS, TOUR_SEEDS = (0.2, 1) if SMALL else (5, 100)
# Players, windows, tabs in each, and speed. Chromium draws only the front tab of a window in full.
VARIANTS = ("evolve=p,q&plot=gini", "variant=switching")  # each with the first case
CASES = ((500, 1, 1, 40), (500, 1, 1, 120), (2000, 1, 1, 40), (100, 1, 10, 40), (100, 10, 1, 40))

FRAMES = "Number(document.querySelector('canvas[data-frames]').dataset.frames)"
# Click a button, and resolve with the milliseconds until the last frame that is drawn after it.
LAST_FRAME = """(name) => new Promise((resolve) => {
  const began = performance.now();
  let last = began;
  const watcher = new MutationObserver(() => (last = performance.now()));
  const canvas = document.querySelector('canvas[data-frames]');
  watcher.observe(canvas, { attributeFilter: ['data-frames'] });
  [...document.querySelectorAll('button')].find((one) => one.innerText === name).click();
  setTimeout(() => resolve(last - began), 2000);
})"""


def frame_rate(tab: Tab) -> float:
    """New frames a second, by the page's own clock."""
    now = f"[{FRAMES}, performance.now() / 1000]"
    frames, began = tab.page.evaluate(now)
    tab.page.wait_for_timeout(1000 * SECONDS)
    later, ended = tab.page.evaluate(now)
    return (later - frames) / (ended - began)


def measure(
    browser: Any, address: str, players: int, windows: int, each: int, speed: int, more: str = ""
) -> None:
    """Print the row for so many tabs, all playing."""
    screen = {"width": 1280, "height": 720}
    contexts = [browser.new_context(viewport=screen) for _ in range(windows)]
    link = f"{address}/?n={players}&speed={speed}&{ENDLESS}&{more}"
    tabs = [Tab(context, link) for context in contexts for _ in range(each)]
    for tab in tabs:
        tab.press("Play")
        tab.wait_for_round(2)
    rates, delays = [], []
    for tab in (tabs * 3)[:3]:
        tab.page.bring_to_front()
        rates.append(frame_rate(tab))
        delays.append(tab.page.evaluate(LAST_FRAME, "Pause") / 1000)
        tab.press("Play")
    row(
        f"{players} {more}".strip(),
        windows,
        each,
        speed,
        f"{statistics.median(rates):.0f}",
        f"{max(delays):.2f}",
    )
    for context in contexts:
        context.close()


def main() -> None:
    """Print the table of frame rates."""
    header("players", "windows", "tabs in each", "speed", "frames a second", "Pause, s")
    with chromium() as browser, server() as address:
        for case in CASES[:1] if SMALL else CASES:
            measure(browser, address, *case)
        for more in () if SMALL else VARIANTS:
            measure(browser, address, *CASES[0], more)


def tour() -> None:
    """Print how often each step of the tour comes true."""
    header("step", f"true in {TOUR_SEEDS} seeds")
    for step in TOUR:
        row(step.title, sum(step.try_seed(seed) for seed in range(1, TOUR_SEEDS + 1)))
