"""How a result shows in a notebook: a short table, and the best cost by evaluations as an inline SVG."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from rkodist.result import Result

MOST_VARIABLES = 12
MOST_ITEMS = 12
MOST_CHARACTERS = 70
WIDTH = 440
HEIGHT = 220
LEFT = 80
RIGHT = 425
TOP = 26
BOTTOM = 180
LOG_SCALE_FROM = 100  # the ratio of the highest cost to the lowest above which the axis is logarithmic


def result_html(result: Result) -> str:
    """Return the HTML that shows a result in a notebook."""
    rows = "".join(
        f'<tr><th style="text-align:left">{escape(name)}</th><td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in [*_figures(result), *_variables(result.solution)]
    )
    style = "display:flex;flex-wrap:wrap;gap:1.5em;align-items:flex-start"
    return f'<div style="{style}"><table>{rows}</table>{_curve(result)}</div>'


def _figures(result: Result) -> list[tuple[str, str]]:
    costs = zip(np.atleast_1d(result.cost), np.atleast_1d(result.standard_error), strict=True)
    rows = [
        ("Cost", f"{cost:.8g}" + (f" ± {error:.2g} (standard error)" if error else ""))
        for cost, error in costs
    ]
    if not result.feasible:
        rows.append(("Not feasible", f"violation {result.violation:.6g}"))
    failed = f", {count:,} without a cost" if (count := result.errors + result.not_finite) else ""
    rows.append(("Evaluations", f"{result.evaluations:,} in {result.seconds:,.1f} s{failed}"))
    return [*rows, ("Stop reason", result.stop_reason or "still going")]


def _variables(solution: Any) -> list[tuple[str, str]]:
    values = solution if isinstance(solution, dict) else {"keys": solution}
    rows = [(name, _short(value)) for name, value in list(values.items())[:MOST_VARIABLES]]
    return rows + [("…", f"{len(values) - len(rows)} more variables")] * (len(values) > len(rows))


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        items = [
            f"{item:.3g}" if isinstance(item, float) else _short(item) for item in value[:MOST_ITEMS].tolist()
        ]
        return ", ".join(items) + (f", … ({len(value):,} in all)" if len(value) > MOST_ITEMS else "")
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= MOST_CHARACTERS else text[:MOST_CHARACTERS] + "…"


def _curve(result: Result) -> str:
    """Return the SVG of the best cost, or an empty string if no point is feasible or there are several objectives."""
    if isinstance(result.cost, list):
        return ""
    points = [(step.evaluations, step.cost) for step in result.history if math.isfinite(step.cost)]
    points += [(result.evaluations, result.cost)] * result.feasible
    if not points:
        return ""
    counts, costs = np.array(points, float).T
    low = costs.min()
    high = costs.max()
    is_log = low > 0 and high / LOG_SCALE_FROM > low
    heights = np.log(costs) if is_log else costs / 2  # halved, so that the range cannot overflow
    xs = LEFT + (RIGHT - LEFT) * counts / max(1, counts.max())
    ys = BOTTOM - 4 - (BOTTOM - TOP - 8) * ((heights - heights.min()) / (np.ptp(heights) or 1))
    # One point for each pixel.
    columns = dict(zip(np.rint(xs).astype(int).tolist(), ys.tolist(), strict=True))
    steps = "".join(f"H{x}V{y:.1f}" for x, y in columns.items())
    labels = [
        (LEFT, TOP - 10, "start", "Best cost" + ", log scale" * bool(is_log)),
        (LEFT - 6, BOTTOM, "end", f"{low:.5g}"),
        (LEFT - 6, TOP + 8, "end", f"{high:.5g}" if high > low else ""),
        (LEFT, BOTTOM + 16, "middle", "0"),
        (RIGHT, BOTTOM + 16, "end", f"{counts.max():,.0f}"),
        ((LEFT + RIGHT) // 2, BOTTOM + 30, "middle", "Evaluations"),
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" role="img" '
        'aria-label="The best cost by evaluations" font-size="12" fill="currentColor">'
        f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="currentColor" opacity="0.4"/>'
        f'<path d="M{xs[0]:.0f} {ys[0]:.1f}{steps}" fill="none" stroke="#2b7bba" stroke-width="2"/>'
        f'<circle cx="{xs[-1]:.0f}" cy="{ys[-1]:.1f}" r="3" fill="#2b7bba"/>'
        + "".join(f'<text x="{x}" y="{y}" text-anchor="{side}">{text}</text>' for x, y, side, text in labels)
        + "</svg>"
    )
