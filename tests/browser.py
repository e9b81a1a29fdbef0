"""A server and a Chromium of our own, for the browser tests and the app's benchmark."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NAMES = "--host-resolver-rules=MAP hub.test 127.0.0.1"  # another name for this machine


class NoBrowserError(Exception):
    pass


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        found = [*filter(None, map(shutil.which, names)), playwright.chromium.executable_path]
        if not os.path.exists(found[0]):
            raise NoBrowserError(
                "no Chromium here: install it, or run `playwright install chromium`"
            )
        browser = playwright.chromium.launch(
            executable_path=found[0], args=[*QUIET, NAMES, "--no-proxy-server"]
        )
        yield browser
        browser.close()


@contextmanager
def server(*options, **environment):
    """Yields the address of a real `upstream app`."""
    with serving(*options, **environment) as (address, _):
        yield address


@contextmanager
def serving(*options, **environment):
    """The same, with its process."""
    command = [Path(sys.executable).with_name("upstream"), "app", "--no-open", "--port", "0"]
    with subprocess.Popen(
        [*command, *options], stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as process:
        try:
            yield process.stdout.readline().split()[3], process
        finally:
            process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()


class Tab:
    """One page, which notes its errors and every address that it asks for."""

    def __init__(self, context, address):
        self.page = page = context.new_page()
        self.errors, self.requests = [], []
        page.set_default_timeout(60_000)
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))
        page.goto(address)
        page.wait_for_selector("canvas[data-frames]")
        self.canvas = page.get_by_role("img", name="Network", exact=True).first

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def press(self, name):
        self.button(name).click()

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")

    @property
    def round(self):
        return int(self.page.locator(".uv-round").first.inner_text().split()[1])

    def wait_for_round(self, number):
        self.page.wait_for_function(
            f"document.querySelector('.uv-round').textContent.split(' ')[1] >= {number}"
        )

    def shares(self):
        return [float(text[:-1]) for text in self.page.locator(".uv-legend b").all_inner_texts()]
