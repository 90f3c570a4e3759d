"""Reports as a reader meets them: in headless Chromium, or as their text."""

import os
import shutil
from contextlib import contextmanager
from html.parser import HTMLParser

import pytest

_OFF_THE_NETWORK = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    """Without it the test is skipped, except in CI."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFF_THE_NETWORK)


class Visit:
    """A file in a tab. `trouble` lists console messages, errors, dialogs and outside requests."""

    def __init__(self, browser, path):
        self.trouble = []
        self.page = page = browser.new_page(offline=True)
        page.on("console", lambda message: self.trouble.append(message.text))
        page.on("pageerror", self.trouble.append)
        page.on("dialog", lambda dialog: (self.trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: self._note(request.url, path))
        page.goto(path.as_uri())

    def _note(self, url, path):
        if url != path.as_uri() and not url.startswith("data:"):
            self.trouble.append(url)


class Reading(HTMLParser):
    """A page's text on one line, its table rows, its headings and its tags."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.headings, self._pieces = [], [], [], []
        self._began = {}
        self.feed(html)
        self.text = self._since(0)

    @property
    def headline(self):
        return self.headings[0]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._began[tag] = len(self._pieces)

    def handle_endtag(self, tag):
        if tag == "tr":
            self.rows.append(self._since(self._began[tag]))
        elif tag == "h2":
            self.headings.append(self._since(self._began[tag]))
        elif tag == "style":
            del self._pieces[self._began[tag] :]
        if tag != "span":
            self._pieces.append(" ")

    def handle_data(self, data):
        self._pieces.append(data)

    def _since(self, start):
        return " ".join("".join(self._pieces[start:]).split())
