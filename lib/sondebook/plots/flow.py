"""How soundings flow through the stages, as a diagram."""

from itertools import pairwise

from matplotlib.figure import Figure

from sondebook.plots import style

# Each column is a stage of the work: its title, and its boxes with their chapters.
_COLUMNS = {
    "Gather": ["Data merge\nchapter 2"],
    "Screen": ["Quality control\nchapter 3"],
    "Physics": ["RS92 corrections\nchapter 7", "Sampling fill\nchapter 5"],
    "Statistics: one of": [
        "joint (default)\nchapter 9",
        "dai\nchapters 4 and 6",
        "rharm\nchapter 8",
        "snht\nchapter 3",
    ],
    "Results": ["Dataset\nchapter 12", "Errors\nchapter 10", "Trends\nchapter 11"],
}
_GIVEN = {
    0: "IGRA, Wyoming\nand tables",
    2: "Sonde history\n(optional)",
    3: "Neighbours,\nreference (optional)",
}
_HALF_WIDTH, _HALF_HEIGHT = 0.41, 2.1


def flow_diagram() -> Figure:
    """The stages from left to right, with what the user supplies below them."""
    figure, axes = style.panels(height=3.5)
    axes.set(xlim=(-0.45, len(_COLUMNS) - 0.55), ylim=(-3.5, 2.7))
    axes.set_axis_off()
    centred = {"ha": "center", "va": "center"}
    arrow = {"arrowstyle": "-|>", "color": style.INK, "shrinkA": 0, "shrinkB": 0}
    for x, (title, boxes) in enumerate(_COLUMNS.items()):
        sides = (x - _HALF_WIDTH, x + _HALF_WIDTH)
        axes.fill_between(sides, -_HALF_HEIGHT, _HALF_HEIGHT, color="#F1F0EC", linewidth=0)
        axes.text(x, _HALF_HEIGHT + 0.3, title, fontweight="bold", **centred)
        for row, text in enumerate(boxes):
            edge = style.BLUE if "default" in text else style.GREY
            frame = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": edge}
            axes.text(x, (len(boxes) - 1) / 2 - row, text, bbox=frame, fontsize=8.5, **centred)
    for left, right in pairwise(range(len(_COLUMNS))):
        axes.annotate("", (right - _HALF_WIDTH, 0), (left + _HALF_WIDTH, 0), arrowprops=arrow)
    for x, text in _GIVEN.items():
        axes.annotate("", (x, -_HALF_HEIGHT), (x, -_HALF_HEIGHT - 0.5), arrowprops=arrow)
        axes.text(x, -_HALF_HEIGHT - 0.95, text, fontsize=8.5, fontstyle="italic", **centred)
    return figure
