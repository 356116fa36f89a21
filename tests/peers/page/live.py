"""The live page's tests. The arguments name one, and give the page's address or the command that serves it."""

import http.server
import re
import sys
import threading
import urllib.request
from pathlib import Path

import browser
import hidden_tab
from playwright.sync_api import expect

expect.set_options(timeout=browser.PATIENCE_MS)

HOSTILE = "</script><img src=x onerror=window.hacked=1>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(page, label, text):
    field = page.locator("#controls").get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    return field


def lane(page, name):
    return page.locator(".lane", has_text=name)


def steer(url):
    with browser.page(url, allowed=["status of 400"]) as page:
        state, time = page.locator("#run-state"), page.locator("#run-time")
        problem = page.locator("#control-problem")
        expect(state).to_have_text("paused")
        expect(page.locator("#controls")).to_contain_text("changes are recorded")
        press(page, "Step")
        expect(time).to_have_text("0.100 s")
        enter(page, "Length of a step", "250ms")
        expect(time).to_have_text("0.350 s")

        gear = enter(page, "echo.gear", HOSTILE)
        expect(problem).to_contain_text(f"`{HOSTILE}` is not a i4 value")
        expect(gear).to_have_attribute("aria-invalid", "true")
        gear.press("Escape")
        expect(gear).to_have_value("0")
        enter(page, "echo.volts", "2.50")
        expect(page.get_by_label("echo.volts", exact=True)).to_have_value("2.5")
        enter(page, "echo.label", HOSTILE)
        enter(page, "echo.rx", "c0ffee")
        press(page, "Notify echo.poke")
        expect(lane(page, "echo.volts_out")).to_contain_text("2.5")
        expect(lane(page, "tick.count").locator(".value")).to_have_text("3")

        page.get_by_label("Common speeds").select_option("10")
        press(page, "Resume")
        expect(state).to_have_text("running")
        page.wait_for_function(
            "() => parseFloat(document.getElementById('run-time').textContent) > 3"
        )
        press(page, "Pause")
        expect(state).to_have_text("paused")
        expect(page.get_by_label("Speed", exact=True)).to_have_value("10")
        press(page, "Stop")
        expect(state).to_have_text("ended")
        expect(page.get_by_role("button", name="Step")).to_be_disabled()
        expect(page.locator("body")).to_have_attribute("data-state", "ended")
        expect(lane(page, "echo.label_out")).to_contain_text(HOSTILE[:20])
        assert page.evaluate("window.hacked") is None
        assert page.locator("img").count() == 0


def refusals(url):
    """A refusal stays until its own value is mended, and a value that must wait says so."""
    with browser.page(url, allowed=["status of 400"]) as page:
        problem = page.locator("#control-problem")
        expect(page.locator("#controls .inputs")).to_contain_text("0.0 to 1.0")
        enter(page, "duty", "90")
        expect(problem).to_contain_text("90.0 is out of range for `duty`")
        enter(page, "Speed", "5×")
        expect(page.locator("#facts")).to_contain_text("5×")
        enter(page, "Speed", "max")
        expect(page.locator("#facts")).to_contain_text("unpaced")
        expect(problem).to_contain_text("90.0 is out of range for `duty`")
        enter(page, "duty", "0.9")
        expect(problem).to_be_hidden()

        enter(page, "Length of a step", "1000h")
        expect(page.locator("#run-state")).to_have_text("stepping")
        field = enter(page, "duty", "0.25")
        expect(page.locator("#control-queue")).to_contain_text("waits for the step")
        expect(field).to_have_value("0.25")
        press(page, "Stop")
        expect(page.locator("#run-state")).to_have_text("ended")


def running(url):
    """A job that has not left its core is drawn as running, from the start of its slice."""
    with browser.page(url) as page:
        enter(page, "Length of a step", "640ms")
        expect(page.locator("#cursor-time")).to_have_text("at 640 ms")
        expect(lane(page, "fast.work").locator(".value")).to_have_text("running")
        expect(lane(page, "slow.work").locator(".value")).not_to_have_text("running")
        page.wait_for_function("""() => document.getElementById('plot').data.some(
            ({name, x}) => name == 'running accent' && x.includes(550.1e6) && x.includes(640e6))""")
        press(page, "Zoom in")
        page.wait_for_function(
            "() => document.getElementById('plot').layout.xaxis.range[0] == 140e6"
        )
        expect(page.locator("#follow")).to_have_attribute("aria-pressed", "true")
        press(page, "Stop")
        expect(page.locator("#outcome")).to_contain_text("Incomplete")


def short(*command):
    """A run that ends at once is shown whole, saved, and shown again once its host has gone."""
    with browser.chromium() as chromium, browser.started(command) as (url, run):
        with browser.tab(chromium, url, ["net::ERR_"]) as page:
            run.wait()
            for _ in range(2):
                expect(page.locator("#outcome")).to_contain_text(
                    "Passed · reached the stop time"
                )
                expect(lane(page, "alu.result").locator(".value")).to_have_text(
                    re.compile(r"\d")
                )
                with page.expect_download() as download:
                    press(page, "Save report")
                download.value.save_as("saved.html")
                page.reload()
        with browser.tab(chromium, Path("saved.html").resolve().as_uri()) as page:
            expect(page.locator("#outcome")).to_contain_text("Passed")


def hidden(url):
    """A run of 372 s fails while its tab is in the background."""
    with hidden_tab.opened(url) as tab:
        tab.until("document.body.dataset.state == 'live'")
        tab.hide()
        tab.until("document.hidden")
        urllib.request.urlopen(url + "command", b'{"command": "resume"}', timeout=60)
        tab.until("document.body.dataset.state != 'live'")
        assert tab.value("document.hidden")
        assert tab.value("document.getElementById('outcome').textContent").startswith(
            "Failed"
        )
        assert tab.value("document.getElementById('plot').layout.xaxis.range") == [
            0,
            372e9,
        ]


class Blank(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()


def foreign(url):
    """Another site on this machine has learnt the token."""
    site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    attempt = """async (url) => {
        const post = { method: 'POST', mode: 'no-cors', body: '{"command": "resume"}' };
        await fetch(url + 'command', post).catch(() => {});
        const frame = Object.assign(document.createElement('iframe'), { src: url });
        await new Promise((done) => document.body.append(Object.assign(frame, { onload: done })));
        return fetch(url + 'status').then(() => 'read', () => 'refused');
    }"""
    with browser.chromium() as chromium:
        page = chromium.new_page()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        assert page.evaluate(attempt, url) == "refused"
        assert page.frames[1].locator("#controls").count() == 0


def watch(url):
    """Keeps the page open until the run has ended, for the benchmark."""
    with browser.page(url, allowed=["ERR_CONNECTION"]) as page:
        press(page, "Resume")
        page.evaluate("""() => new Promise((done) => setInterval(() => {
            if (/ended|gone/.test(document.getElementById('run-state').textContent)) done();
        }, 500))""")


if __name__ == "__main__":
    case, *arguments = sys.argv[1:]
    globals()[case](*arguments)
