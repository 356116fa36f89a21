"""The live page's tests. The arguments name one, and give the page's address."""

import http.server
import sys
import threading

import browser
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
    globals()[sys.argv[1]](sys.argv[2])
