"""Drives a tab that is really in the background. Playwright keeps all of its own in view."""

import json
import os
import subprocess
import tempfile
import time
from contextlib import contextmanager

import browser


class Tab:
    """Speaks the DevTools protocol, whose messages each end in a NUL."""

    def __init__(self, orders, answers, url):
        self.orders, self.answers, self.count = orders, answers, 0
        target = self.call("Target.createTarget", url=url)["targetId"]
        attached = self.call("Target.attachToTarget", targetId=target, flatten=True)
        self.session = attached["sessionId"]

    def call(self, method, session=None, **params):
        self.count += 1
        order = {"id": self.count, "method": method, "params": params}
        os.write(
            self.orders,
            json.dumps(order | ({"sessionId": session} if session else {})).encode()
            + b"\0",
        )
        while True:
            text = bytearray()
            while (byte := self.answers.read(1)) != b"\0":
                assert byte, "the browser has gone"
                text += byte
            if (message := json.loads(text)).get("id") == self.count:
                return message.get("result", {})

    def value(self, expression):
        answer = self.call(
            "Runtime.evaluate", self.session, expression=expression, returnByValue=True
        )
        return answer.get("result", {}).get("value")

    def until(self, expression):
        for _ in range(browser.PATIENCE_MS // 50):
            if self.value(expression):
                return
            time.sleep(0.05)
        raise AssertionError(expression)

    def hide(self):
        self.call(
            "Target.activateTarget",
            **self.call("Target.createTarget", url="about:blank"),
        )


@contextmanager
def opened(url):
    (their_in, orders), (answers, their_out) = os.pipe(), os.pipe()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        open(answers, "rb") as reader,
    ):
        flags = [
            "--headless",
            "--no-sandbox",
            "--remote-debugging-pipe",
            f"--user-data-dir={profile}",
        ]
        # Chromium reads its orders from descriptor 3, and answers on 4.
        command = [
            "sh",
            "-c",
            'exec "$@" 3<&0 4>&1 </dev/null >&2',
            "sh",
            browser.program(),
            *flags,
            *browser.FLAGS,
        ]
        with subprocess.Popen(command, stdin=their_in, stdout=their_out) as chromium:
            os.close(their_in)
            os.close(their_out)
            try:
                yield Tab(orders, reader, url)
            finally:
                chromium.terminate()
