"""Reads what a page shows, and the files that its run wrote into the current folder."""

import csv
import json
from pathlib import Path

# The margins of the timeline's plot, in pixels.
LEFT, RIGHT = 54, 22


def rows(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def summary():
    return json.loads(Path("summary.json").read_text())


def nanos(seconds):
    return round(float(seconds) * 1e9)


def drawn(page, plot="plot"):
    """The corners of each trace that Plotly was given, by its name."""
    traces = page.evaluate(
        "id => document.getElementById(id).data.map(({name, x, y}) => [name, x, y])",
        plot,
    )
    return {name: list(zip(x, y, strict=True)) for name, x, y in traces}


def shown_range(page):
    return page.evaluate("document.getElementById('plot').layout.xaxis.range")


def zoom(page, start, end):
    page.evaluate(
        """async ([start, end]) => {
            await Plotly.relayout('plot', {'xaxis.range[0]': start, 'xaxis.range[1]': end});
        }""",
        [start, end],
    )


def place(page, part):
    """The point that is `part` of the way across the plot."""
    page.locator("#canvas").scroll_into_view_if_needed()
    box = page.locator("#canvas").bounding_box()
    return box["x"] + LEFT + part * (box["width"] - LEFT - RIGHT), box["y"] + 60


def read_outs(page, part):
    page.mouse.move(*place(page, part))
    names = page.locator(".lane .name").all_text_contents()
    values = page.locator(".lane .value").all_text_contents()
    return dict(zip(names, values, strict=True))


def table(page, name):
    lines = page.locator(f"#{name} tbody tr").all()
    cells = [line.locator("td").all_text_contents() for line in lines]
    return {line[0]: line[1:] for line in cells}


def verdicts(page, name):
    items = page.locator(f"#{name} li").all()
    return {
        it.locator("b").text_content(): it.locator(".badge").text_content()
        for it in items
    }
