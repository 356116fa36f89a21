"""The report's tests. The argument names one, and the run's files are in the current folder."""

import base64
import gzip
import os
import re
import signal
import sys
from pathlib import Path

import browser
from playwright.sync_api import expect
from reading import (
    drawn,
    nanos,
    place,
    read_outs,
    rows,
    shown_range,
    summary,
    table,
    verdicts,
    zoom,
)

expect.set_options(timeout=browser.PATIENCE_MS)


def engine(page):
    """Curves, steps and events against the CSV, and each way to zoom."""
    trace = rows("out.csv")
    names = list(trace[0])[1:]
    assert page.locator(".lane .name").all_text_contents() == names
    expect(page.locator("#outcome")).to_have_text("Passed · reached the stop time")
    assert set(verdicts(page, "constraints").values()) == {"not checked"}
    assert set(verdicts(page, "expectations").values()) == {"met"}
    assert page.locator("#diagram .title").all_text_contents() == [
        "engine",
        "control",
        "scenario",
    ]
    assert "engine.rpm → control.rpm" in page.locator(".wire").all_text_contents()

    # A curve goes straight from row to row, and a discrete signal makes steps.
    zoom(page, 5.0e9, 5.2e9)
    near = [row for row in trace if 5.0e9 <= nanos(row["time"]) <= 5.2e9]
    curve = drawn(page)[f"signal {names.index('engine.rpm')}"]
    # At an event it has the value before too, and the CSV only the one after.
    inside = {x: y for x, y in curve if 5.0e9 <= x <= 5.2e9}
    assert inside == {nanos(it["time"]): float(it["engine.rpm"]) for it in near}
    assert len(curve) < 1.7 * len(near)
    cranks = [nanos(row["time"]) for row in near if row["engine.crank"]]
    marks = next(it for name, it in drawn(page).items() if "occurrence" in name)
    assert cranks and [x for x, _ in marks[1::3] if 5.0e9 <= x <= 5.2e9] == cranks
    page.get_by_role("button", name="Whole run").click()
    steps = drawn(page)[f"signal {names.index('scenario.setpoint')}"]
    assert steps == [(0, 2000), (5e9, 2000), (5e9, 3000), (10e9, 3000)]
    assert read_outs(page, 0.3)["scenario.load"] == "20 N.m"

    page.mouse.move(*place(page, 0.4))
    page.mouse.down()
    page.mouse.move(*place(page, 0.6), steps=4)
    page.mouse.up()
    expect(page.locator("#plot .xtick").first).to_contain_text("4.")
    start, end = shown_range(page)
    assert abs(start - 4e9) < 3e7 and abs(end - 6e9) < 3e7
    # Plotly wants both clicks within 300 ms by the page's clock, which a busy machine can miss.
    page.clock.set_fixed_time(page.evaluate("Date.now() / 1000 + 60"))
    page.mouse.dblclick(*place(page, 0.5), delay=30)
    expect(page.locator("#plot .xtick").first).to_have_text("0 s")
    page.mouse.move(0, 0)
    for key, wanted in [
        ("+", [2.5e9, 7.5e9]),
        ("ArrowRight", [3.5e9, 8.5e9]),
        ("0", [0, 10e9]),
    ]:
        page.locator("#canvas").press(key)
        assert shown_range(page) == wanted, key

    page.get_by_label("Filter lanes by name").fill("SCENARIO")
    expect(page.locator(".lane")).to_have_count(2)
    page.set_viewport_size({"width": 380, "height": 700})
    page.emulate_media(color_scheme="dark")
    for _ in range(600):
        if page.evaluate("document.documentElement.scrollWidth") <= 380:
            return
        page.wait_for_timeout(100)
    raise AssertionError("the page is wider than a narrow screen")


def tasks(page):
    """The schedule, the histogram and the verdicts against the jobs and the summary."""
    figures, paths = summary(), drawn(page)
    counts = {f"{it['instance']}.{it['task']}": it for it in figures["tasks"]}

    def tips(name):
        corners = [x for x, _ in paths[name] if x is not None]
        return sorted(corners[1::3])

    jobs = rows("jobs.csv")
    corners = [x for x, _ in paths["running accent"] if x is not None]
    slices = list(zip(corners[0::4], corners[2::4], strict=True))
    assert sum(end - start for start, end in slices) == 95e6
    for job in jobs:
        if job["instance"] == "fast":
            assert (nanos(job["start"]), nanos(job["finish"])) in slices
    assert {nanos(job["release"]) for job in jobs} <= set(tips("released faint"))
    for name, key in [
        ("released faint", "released"),
        ("preempted warn", "preemptions"),
    ]:
        assert len(tips(name)) == sum(it[key] for it in counts.values()) > 0, name
    # The task that never runs misses at 40 and 80 ms.
    assert tips("missed bad") == [25e6, 40e6, 50e6, 75e6, 80e6]
    assert figures["deadline_misses"] == 5
    assert list(read_outs(page, 12 / 95).values()) == ["running", "waiting", "waiting"]

    for name, cells in table(page, "tasks").items():
        wanted = [counts[name][key] for key in ("finished", "preemptions", "misses")]
        assert [int(cells[index]) for index in (2, 7, 10)] == wanted
    assert table(page, "cores")["ecu"][1] == "100.0%"
    expect(page.locator("#diagram .processor")).to_have_text(["on ecu"] * 3)

    (bars,) = drawn(page, "histogram").values()
    assert sum(count for _, count in bars) == figures["deadlines"] > 0
    worst = max(figures["lateness_us"]["max"] * 1e3, 1)
    assert 0.85 < 10 ** bars[-1][0] / worst < 1.18
    found = verdicts(page, "constraints")
    assert found["Task deadlines"] == "not met"
    assert found["Wall-clock deadlines"] == (
        "not met" if figures["overruns"] else "met"
    )
    assert found["Compute load"] != "not checked"


def channels(page):
    found = summary()["channels"]
    keys = ["received", "sent", "dropped_in", "dropped_out", "refused", "unread"]
    assert table(page, "channels") == {
        name: [str(it[key]) for key in keys] for name, it in found.items()
    }
    assert found["net"]["received"] == found["mute"]["refused"] == 3
    assert verdicts(page, "constraints")["Channel drops"] == "not met"
    expect(page.locator("#outcome")).to_contain_text("ended on request")
    expect(page.locator("#diagram .channel .title")).to_have_text(["net", "mute"])


def inputs(page):
    """Of the free inputs, only the one that the stimulus moves has a lane."""
    values = read_outs(page, 0.75)
    assert values["volts"] == values["volts_out"] == "2.5 V" and "gear" not in values


def spikes(page, signals, steps, every):
    """Each spike of the test plugin's noise is drawn at its own time, with no zoom."""
    signals, steps, every = int(signals), int(steps), int(every)
    expect(page.locator("#lane-notes")).to_contain_text("were merged to fit")
    found = {}
    while True:
        paths = drawn(page)
        for name, line in paths.items():
            if name.startswith("signal"):
                peaks = [(x, y) for x, y in line if y is not None and abs(y) > 1]
                found[int(name.split()[1])] = set(peaks)
        if "unknown bad" in paths:
            gaps = [x for x, _ in paths["unknown bad"][::4]]
            assert gaps == [n * 1000 for n in range(every // 4, steps, every)]
        if page.locator("#next-lanes").is_disabled():
            break
        page.locator("#next-lanes").dispatch_event("click")
    for index in range(signals):
        planted = range((every // 2 - 7 * index) % every, steps, every)
        wanted = {(n * 1000, -100 if n % 2 else 100) for n in planted}
        # A value is held until the next, which is 1 us later.
        held = {(x + 1000, y) for x, y in wanted}
        assert wanted <= found[index] <= wanted | held, index
    pulses = next(it for name, it in paths.items() if name.startswith("high"))
    assert [x for x, _ in pulses[::4]] == [
        n * 1000 for n in range(every // 2, steps, every)
    ]

    page.get_by_label("Filter lanes by name").fill("y[0]")
    middle = steps * 500
    zoom(page, middle, middle + steps * 1000 / 50)
    paths = drawn(page)
    assert len(paths["signal 0"]) > (1000 if signals == 1 else 3)
    zoom(page, middle, middle + 200_000)
    assert drawn(page)["band 0"], "merged samples are shaded"


def kinds(page, words):
    """Each kind of lane, of a run that failed and whose every text is markup."""
    assert read_outs(page, 0.5) | {"tick": ""} == {
        "level": "∞ <img src=x onerror=alert(1)>",
        "large": str(2**64 - 3),
        "flag": "1",
        "wire": "Z",
        "wires": "ZZZZ",
        "text": f"2{words}",
        "packets": "3 B: cafe02",
        "numbers": "20",
        "tick": "",
    }
    assert read_outs(page, 0.1)["wire"] == "X"
    pulses = drawn(page)["high trace-2"]
    assert [x for x, _ in pulses] == [2e6, 2e6, 3e6, 3e6]
    assert f"1{words}" in page.locator("#captions span").all_text_contents()
    expect(page.locator("#outcome")).to_have_text("Failed · ended by an error")
    expect(page.locator("#error")).to_contain_text(words)
    expect(page.locator("#log li.warn")).to_contain_text([words] * 3)
    expect(page.locator("h1")).to_have_text("<a href=x>model")
    expect(page.locator("body :is(img, a, iframe, #injected)")).to_have_count(0)


def sealed(page):
    packed = re.search(r'id="packed-view">([^<]*)', Path("run.html").read_text())
    data = gzip.decompress(base64.b64decode(packed[1])).decode()
    assert "strokes" in data and len(table(page, "tasks")) == 2
    expect(page.locator("#outcome")).to_have_text("Failed · ended by an error")
    for text in (data, page.locator("body").inner_html()):
        assert "hush" not in text and "731.25" not in text


def ring(page):
    expect(page.locator("#diagram .title")).to_have_text(["s*", "tick"])
    expect(page.locator("#diagram .about").first).to_contain_text("1100 ×")
    expect(page.locator("#diagram .wire")).to_have_count(2)
    expect(page.locator("#lane-notes")).to_contain_text("1,024 of 1,100 signals")

    # A box opens, a search finds a port, and a click follows its wire.
    page.locator("#diagram .box").first.click()
    expect(page.locator("#wiring-notes")).to_contain_text("type more of a name")
    page.get_by_label("Find an instance or port").fill("s137.d")
    assert table(page, "connections")["s137.d"][1].split() == ["s136.q"]
    page.locator("#connections").get_by_role("button", name="s136.q").click()
    assert table(page, "connections")["s136.q"][2].split() == ["s137.d"]
    titles = page.locator("#diagram .title").all_text_contents()
    assert sorted(titles) == ["s135", "s136", "s137", "tick"]
    page.get_by_label("Filter lanes by name").fill("s99*9.q")
    expect(page.locator(".lane .name")).to_have_text(["s999.q"])
    expect(page.locator("#diagram .found .title")).to_have_text(["s999"])


def mesh(page, count):
    """No two boxes overlap, in a graph with many cycles."""
    boxes = page.locator("#diagram .frame").evaluate_all(
        "all => all.map(it => it.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) == page.locator("#diagram .wire").count() == int(count)
    for index, a in enumerate(boxes):
        for b in boxes[:index]:
            is_beside = a["right"] < b["left"] or b["right"] < a["left"]
            assert is_beside or a["bottom"] < b["top"] or b["bottom"] < a["top"]


def overload(page):
    """A task that never recovers has a mark for each miss, and its verdict leads to the first."""
    zoom(page, 29e9, 30e9)
    tips = [x for x, _ in drawn(page)["missed bad"][1::3] if x >= 29e9]
    assert tips == [n * 10e6 for n in range(2900, 3001)]
    page.locator("#constraints").get_by_role("button", name="Show").click()
    expect(page.locator("#cursor-time")).to_have_text("at 10 ms")
    expect(page.locator(".lane.lit")).to_contain_text("work")
    ((_, released, finished, *_, deadline, _, _, _, _, misses, first),) = table(
        page, "tasks"
    ).values()
    assert [released, finished, deadline, misses, first] == [
        "3,001",
        "2,000",
        "10 ms",
        "3,000",
        "10 ms",
    ]


def crowded(page):
    """Short slices are hatched where they crowd the pixels, and drawn once there is room."""
    assert (
        "merged ink" in drawn(page) and len(drawn(page).get("running accent", [])) < 9
    )
    expect(page.locator("#legend .merged")).to_be_visible()
    zoom(page, 1e9, 1.005e9)
    assert "merged ink" not in drawn(page) and "running accent" in drawn(page)


def digits(page):
    """Labels and values keep the digits that differ, and a verdict leads to an untraced signal."""
    expect(page.locator("#outcome")).to_contain_text("Failed")
    expect(page.locator("#expectations .place")).to_contain_text("system.toml:")
    expect(page.locator("#captions .base").first).to_contain_text("axis from 101325")
    labels = page.locator("#plot .y2tick").all_text_contents()
    assert len(set(labels)) > 1 and all(it.startswith("+") for it in labels), labels

    # The cursor is two pixels short of the edge, which is at no round time.
    assert read_outs(page, 1.0000123 / 4 - 0.002)["e.volts_out"] == "101325.004 V"
    expect(page.locator("#cursor-time")).to_have_text("at 1.0000123 s")
    page.mouse.click(*place(page, 0.9))
    page.keyboard.press("+")
    start, end = shown_range(page)
    assert end - start == 2e9
    page.mouse.move(0, 0)
    typed = page.get_by_label("Go to time")
    for text, problem in [
        ("soon", "Give a time"),
        ("5", "reaches 4 s"),
        ("500 ms", ""),
    ]:
        typed.fill(text)
        typed.press("Enter")
        expect(page.locator("#time-problem")).to_contain_text(problem)
    expect(page.locator("#cursor-time")).to_have_text("at 500 ms")

    page.get_by_label("Filter lanes by name").fill("volts*")
    page.get_by_role("button", name="Show e.gear_out at 3 s").click()
    expect(page.locator(".lane.lit")).to_have_text("e.gear_out7")
    assert "unmet bad" in drawn(page)
    page.get_by_label("Filter lanes by name").fill("gear")
    chosen = shown_range(page)
    page.reload()
    expect(page.locator("body")).to_have_attribute("data-state", "ended")
    expect(page.locator(".lane .name")).to_have_text(["e.gear_out"])
    assert shown_range(page) == chosen
    about = summary()["provenance"]
    expect(page.locator("#provenance")).to_contain_text(about["models"][0]["sha256"])
    expect(page.locator("#provenance")).to_contain_text("run system.toml")


def lines(page):
    assert {"slave.sda", "slave.scl"} <= set(read_outs(page, 0.5))


def live(page, pid, ending):
    """The live page follows a counter of 10 ms until it is zoomed, and outlasts its host."""
    follow, time = page.locator("#follow"), page.locator("#cursor-time")
    expect(follow).to_have_attribute("aria-pressed", "true")
    expect(page.locator(".lane .value")).to_have_text(re.compile(r"^\d{3,}$"))
    zoom(page, 0.2e9, 0.3e9)
    expect(follow).to_have_attribute("aria-pressed", "false")
    for _ in range(3):
        page.wait_for_event("requestfinished", lambda it: "from=200000000" in it.url)
    assert shown_range(page) == [0.2e9, 0.3e9]
    assert read_outs(page, 0.55) == {"count": "25"}
    follow.click()
    expect(time).not_to_contain_text("ms")

    os.kill(int(pid), {"ended": signal.SIGINT, "gone": signal.SIGKILL}[ending])
    expect(page.locator("body")).to_have_attribute("data-state", ending)
    if ending == "gone":
        expect(page.locator("#outcome")).to_contain_text("the host has gone")
    else:
        expect(page.locator("#outcome")).to_contain_text("ended on request")
        zoom(page, 0.4e9, 0.5e9)
        assert read_outs(page, 0.55) == {"count": "45"}


if __name__ == "__main__":
    case, *arguments = sys.argv[1:]
    if case == "live":
        url, allowed = arguments.pop(), ["net::ERR_"]
    else:
        url, allowed = Path("run.html").resolve().as_uri(), []
    with browser.page(url, allowed) as opened:
        globals()[case](opened, *arguments)
