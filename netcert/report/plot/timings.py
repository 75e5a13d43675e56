"""A benchmark's times against the number of subsystems, on log-log axes with fitted slopes."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from netcert.report.bench_series import Row, by_method, has_answer, medians, panels, power_law
from netcert.report.plot.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED, short, use_log_scale

MOST_COLUMNS = 3
MOST_TICKS = 5
COLOURS = (BLUE, ORANGE, GREEN, RED, "#7b4fa8", INK, GREY)
MARKERS = "osD^vPX*<>"


def draw_timings(figure: Figure, rows: Sequence[Row]) -> None:
    titled, methods = panels(rows), list(by_method(rows))
    columns = min(len(titled), 2 if len(titled) == 4 else MOST_COLUMNS)
    lines = math.ceil(len(titled) / columns)
    figure.set_size_inches(4.2 * columns, (3.7 + 0.17 * len(methods)) * lines)
    for number, (title, runs) in enumerate(titled.items(), 1):
        axes = figure.add_subplot(lines, columns, number)
        for method, series in by_method(runs).items():
            _draw_method(axes, series, methods.index(method))
        axes.set(title=short(title, 44), xlabel="subsystems", ylabel="seconds")
        _scale(axes, runs)
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.17), fontsize=8)


def _draw_method(axes: Axes, rows: Sequence[Row], index: int) -> None:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    points = medians(rows, "seconds")
    label = short(rows[0]["method"])
    if fit := power_law(points):
        slope, intercept = fit
        line = [math.exp(intercept) * size**slope for size in points]
        axes.plot(list(points), line, color=colour, lw=1, alpha=0.7)
        label += f", slope {slope:.2f}"
    if missed := [row for row in rows if not has_answer(row)]:
        label += f" ({missed[0]['outcome']} at {missed[0]['subsystems']:,})"
    # matplotlib would leave a label that starts with `_` out of the legend.
    axes.plot(list(points), list(points.values()), marker, color=colour, ms=4.5, label=f" {label}")


def _scale(axes: Axes, rows: Sequence[Row]) -> None:
    sizes = sorted({row["subsystems"] for row in rows})
    times = [row["seconds"] for row in rows if row["seconds"]] or [1.0]
    axes.set(xlim=(sizes[0] / 1.2, sizes[-1] * 1.2), ylim=(min(times) / 2, max(times) * 2))
    use_log_scale(axes.xaxis)
    use_log_scale(axes.yaxis)
    if len(sizes) <= MOST_TICKS:
        axes.set_xticks(sizes)
        axes.xaxis.set_minor_locator(NullLocator())
    axes.grid()
