"""Curves drawn with characters, legible without colour."""

import bisect
from collections.abc import Sequence

from rich.text import Text

from chirprig.analysis.ages import Ages
from chirprig.analysis.verdict import Prediction
from chirprig.analysis.wording import duration_us, percent

OBSERVED_STYLE = "cyan"
MODEL_STYLE = "yellow"

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_AXIS_WIDTH = 6
_SHOWN_UP_TO = 0.99


def chart_ages_us(longest_us: int, step_us: int, columns: int) -> list[int]:
    """The age at each column's right edge."""
    longest_us = max(longest_us, 4 * step_us)
    return [
        -(-longest_us * (column + 1) // (columns * step_us)) * step_us for column in range(columns)
    ]


def cdf_chart(
    observed: Ages | None,
    prediction: Prediction | None,
    step_us: int,
    width: int,
    height: int,
) -> Text:
    """The observed PAoII CDF as bars, and the model's as dots. The size includes the axes."""
    steps = list(observed.cdf()) if observed else []
    if steps:
        longest_us = next((age for age, share in steps if share >= _SHOWN_UP_TO), steps[-1][0])
    else:
        p99_s = prediction.figures().get("paoii_s", {}).get("p99") if prediction else None
        longest_us = round((p99_s or 0) * 1e6)
    ages_us = chart_ages_us(longest_us, step_us, width - _AXIS_WIDTH)
    reached = [0.0, *(share for _, share in steps)]
    step_ages = [age for age, _ in steps]
    bars = [reached[bisect.bisect_right(step_ages, age)] for age in ages_us] if steps else None
    dots = prediction.paoii_cdf(ages_us) if prediction else None
    if bars is None and dots is None:
        return Text("No anomaly has been delivered.", "dim")
    rows = height - 1
    # From a round share below both curves, as most anomalies often arrive at once.
    floor = min(int(min((*(bars or ()), *(dots or ()))) * 4 - 1e-9), 3) / 4
    chart = Text(no_wrap=True, overflow="crop")
    for row in reversed(range(rows)):
        label = percent(1) if row == rows - 1 else percent(floor) if row == 0 else ""
        chart.append(f"{label:>4} {'┤' if label else '│'}", "dim")
        _draw_row(chart, row, _scaled(bars, floor, rows), _scaled(dots, floor, rows))
        chart.append("\n")
    return chart.append(_age_axis(ages_us), "dim")


def cdf_legend(observed: bool, model: bool) -> Text:
    legend = Text()
    if observed:
        legend.append("▇ ", OBSERVED_STYLE).append("observed  ", "dim")
    if model:
        legend.append("• ", MODEL_STYLE).append("model", "dim")
    return legend


def _scaled(shares: Sequence[float] | None, floor: float, rows: int) -> list[float]:
    return [(share - floor) / (1 - floor) * rows for share in shares or ()]


def _draw_row(chart: Text, row: int, bars: list[float], dots: list[float]) -> None:
    for column in range(max(len(bars), len(dots))):
        # Dots on every other column leave the tops of the bars visible between them.
        if dots and (column % 2 == 0 or not bars) and int(max(dots[column] - 1e-9, 0)) == row:
            chart.append("•", f"bold {MODEL_STYLE}")
        else:
            eighths = round((bars[column] - row) * 8) if bars else 0
            chart.append(_EIGHTHS[min(max(eighths, 0), 8)], OBSERVED_STYLE)


def _age_axis(ages_us: Sequence[int]) -> str:
    columns = len(ages_us)
    marks = 4 if columns >= 48 else 2
    axis = " " * (_AXIS_WIDTH - 1) + "0"
    for mark in range(1, marks + 1):
        end = columns * mark // marks
        axis += f"{duration_us(ages_us[end - 1])}╵".rjust(_AXIS_WIDTH + end - len(axis))
    return axis
