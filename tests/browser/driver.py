"""Start the app on loopback, and use it as a person would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextmanager
def running_app(command=(sys.executable, "-m", "carapp", "app"), **options):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    server = subprocess.Popen([*command, "--headless", f"--port={port}"], **options)
    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(300):
            try:
                direct.open(f"{url}/_stcore/health", timeout=2).close()
                break
            except OSError:
                assert server.poll() is None, "the app stopped"
                time.sleep(0.1)
        yield url
    finally:
        server.kill()
        server.wait()


@contextmanager
def chromium():
    """Visitors share a profile and a renderer, so Streamlit's scripts are compiled only once."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as profile:
        browser = playwright.chromium.launch_persistent_context(
            profile,
            executable_path=CHROMIUM,
            args=["--disable-quic", "--disable-gpu", "--process-per-site"],
            reduced_motion="reduce",
        )
        browser.set_default_timeout(30_000)
        yield browser
        browser.close()


class Visitor:
    def __init__(self, browser, url, width=1440, scheme="light", path="", same_browser=False):
        if not same_browser:
            browser.clear_cookies()  # by which the server tells browsers apart
        self.page = browser.new_page()  # each tab is a session of its own
        self.page.set_viewport_size({"width": width, "height": 1000})
        self.page.emulate_media(color_scheme=scheme)
        self.requests = []
        self.clicks_to_unfold = 0
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda each: self.requests.append(each.url))
        self.page.goto(url + path)
        self.page.locator("h1").wait_for()
        self.settle()

    def settle(self, quiet_ms=300):
        """Wait until the script has stopped running, and stays stopped."""
        self.page.evaluate("window.busyAt = performance.now()")
        self.page.wait_for_function(
            """quiet => {
                const app = document.querySelector('[data-testid=stApp]');
                const busy = app.dataset.testScriptState != 'notRunning'
                    || document.querySelector('[data-testid=stSkeleton], [data-stale=true]');
                if (busy) window.busyAt = performance.now();
                return performance.now() - window.busyAt > quiet;
            }""",
            arg=quiet_ms,
            polling=20,
        )
        assert self.page.get_by_test_id("stException").count() == 0, self.text()

    def reload(self):
        self.page.reload()
        self.page.locator("h1").wait_for()
        self.settle()

    def go(self, name):
        self.page.get_by_test_id("stPageLink-NavLink").filter(has_text=name).click()
        self.page.locator("h1", has_text="CAR Adjust" if name == "Home" else name).wait_for()
        self.settle()

    def unfold(self, target):
        """Open whatever folds this element away, and return it."""
        target.wait_for(state="attached")
        folded = target.locator("xpath=ancestor::details[not(@open)]/summary")
        while folded.count():
            folded.first.click()
            self.clicks_to_unfold += 1
            self.settle()
        return target

    def click(self, name, role="button"):
        target = self.page.get_by_role(role, name=name)
        if not target.count():
            self.unfold(self.page.get_by_role(role, name=name, include_hidden=True).first)
        target.first.click()
        self.settle()

    def expand(self, title):
        self.unfold(self.page.locator("summary", has_text=title).first)

    def upload(self, label, path):
        uploader = self.page.get_by_test_id("stFileUploader").filter(has_text=label)
        field = self.unfold(uploader).locator("input[type=file]").element_handle()
        field.set_input_files(path)
        self.page.wait_for_function("field => !field.isConnected", arg=field)
        self.settle()

    def send(self, label, name, content):
        self.upload(label, {"name": name, "mimeType": "text/plain", "buffer": content.encode()})

    def load(self, frame, plan):
        self.send("Your trial", "trial.csv", frame.to_csv(index=False))
        self.send("A saved plan", "plan.json", plan.to_json())

    def field(self, label, nth=0):
        boxes = self.page.locator("[data-testid=stSelectbox], [data-testid=stMultiSelect]")
        has_label = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        return self.unfold(boxes.filter(has=has_label).nth(nth))

    def choose(self, label, *values, nth=0):
        """Pick the option that is the value, or the value followed by its label."""
        for value in values:
            box = self.field(label, nth).locator("input").first
            box.click()
            box.fill(value)
            # By text, not position: the list is still being filtered while we look at it.
            text = re.compile(rf"^\s*{re.escape(value)}( · .*)?\s*$")
            self.page.get_by_role("option").filter(has_text=text).click()
            self.settle()
            self.page.locator("h1").click()

    def chosen(self, label):
        field = self.field(label)
        return field.inner_text().removeprefix(label) + field.locator("input").first.input_value()

    def type(self, label, text, role="textbox"):
        box = self.page.get_by_role(role, name=label, exact=True, include_hidden=True)
        self.unfold(box).fill(text)
        self.page.locator("h1").click()
        self.settle()

    def download(self, name):
        with self.page.expect_download() as event:
            self.page.get_by_role("button", name=name).first.click()
        return event.value.path().read_bytes()

    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()
