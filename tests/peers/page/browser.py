"""Opens a page in headless Chromium, and fails if it logs an error or reaches past its origin."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from playwright.sync_api import Browser, ConsoleMessage, Page, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Only a hang takes this long, however slow the machine.
PATIENCE_MS = 120_000


def program() -> str:
    """The Chromium on PATH."""
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    assert found, "there is no chromium on PATH; `make test` installs it"
    return found


@contextmanager
def started(command: Sequence[str]) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """Starts a run as a user does, on a terminal, and gives its page's address."""
    own, theirs = os.openpty()
    with (
        subprocess.Popen(command, stderr=theirs, text=True) as run,
        open(own) as terminal,
    ):
        os.close(theirs)
        try:
            addresses = (re.search(r"http://\S+", line) for line in terminal)
            yield next(filter(None, addresses))[0], run
        finally:
            run.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program(), args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def tab(
    browser: Browser, url: str, allowed: Sequence[str] = (), **options: Any
) -> Iterator[Page]:
    """The page at `url`, once it is drawn.

    A console error passes if it holds one of the texts in `allowed`. `options` are those of
    Playwright's `new_context`.
    """
    problems: list[str] = []

    def logged(message: ConsoleMessage) -> None:
        if message.type == "error" and not any(it in message.text for it in allowed):
            problems.append(f"console: {message.text}")

    def requested(address: str) -> None:
        own, asked = urlsplit(url), urlsplit(address)
        is_own = address == url if own.scheme == "file" else asked[:2] == own[:2]
        if not is_own and asked.scheme not in ("blob", "data"):
            problems.append(f"request: {address}")

    options.setdefault("viewport", {"width": 1280, "height": 900})
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE_MS)
        opened = context.new_page()
        opened.on("console", logged)
        opened.on("pageerror", lambda error: problems.append(f"script: {error.stack}"))
        opened.on("request", lambda request: requested(request.url))
        try:
            opened.goto(url)
            opened.wait_for_selector("body[data-state]", state="attached")
            yield opened
        finally:
            assert not problems, "\n".join(problems)


@contextmanager
def page(url: str, allowed: Sequence[str] = (), **options: Any) -> Iterator[Page]:
    """As `tab`, in a browser of its own."""
    with chromium() as browser, tab(browser, url, allowed, **options) as opened:
        yield opened
