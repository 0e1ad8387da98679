"""Reading the report's figures off the picture, and pointing at them, as a reader does."""

import numpy as np


def _axis(page, chart, anchor, attribute):
    labels = page.locator(f"{chart} text[text-anchor={anchor}]").evaluate_all(
        f"all => all.map(t => [t.getAttribute('{attribute}'), t.textContent.replace('−', '-')])"
    )
    return np.array([pair for pair in labels if pair[1].lstrip("-")[:1].isdigit()], float).T


def drawn(page, chart, kind, across=False):
    """A line's values, read against the labels of the upright axis, or of the one across."""
    line = page.locator(f'{chart} path[class="{kind}"]').first.get_attribute("d")
    points = np.array(
        [p.split(",") for p in line.replace("h0", " ").replace("M", "").split()], float
    )
    if across:
        return np.polyval(np.polyfit(*_axis(page, chart, "middle", "x"), 1), points[:, 0])
    heights, values = _axis(page, chart, "end", "y")
    return np.polyval(np.polyfit(heights - 4, values, 1), points[:, 1])


def on_series(page, year):
    """The place on the screen of a year, such as 2004.5, in the series of the evidence."""
    chart = page.locator("#evidence-series")
    chart.evaluate("node => node.scrollIntoView({block: 'center'})")
    box, width = chart.bounding_box(), float(chart.get_attribute("viewBox").split()[2])
    places, years = _axis(page, "#evidence-series", "middle", "x")
    return box["x"] + np.interp(year, years, places) * box["width"] / width, box["y"] + 25


def choose(page, station):
    page.locator("#stations tbody tr", has_text=station).click()
    page.locator("#station h2", has_text=station).wait_for()


def listed(page):
    """The day and the state of each row in the list of breaks."""
    rows = page.locator("#breaks tbody tr").all_inner_texts()
    return [(row[:10], row.split("\t")[1]) for row in rows]
