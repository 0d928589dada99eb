"""Draws the result of an uncertainty analysis."""

import numpy as np
from matplotlib.axes import Axes

from bddrel.analysis.uncertainty import Uncertainty
from bddrel.errors import InputError, unknown
from bddrel.model.chance import whole
from bddrel.plot import style

_VIEWS = ("distribution", "inputs", "components")
_TAIL = 0.001  # of the samples, at each end, may lie outside the histogram


def uncertainty(
    result: Uncertainty, *, show: str = "distribution", top: int = 15, ax: Axes | None = None
) -> Axes:
    """Draw a result of `System.uncertainty`.

    Parameters
    ----------
    result : Uncertainty
    show : "distribution", "inputs" or "components"
        The histogram with the mean and percentiles; the inputs that cause most of the spread;
        or how often each component is among the most important.
    top : int
        The most bars, for inputs and components.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from bddrel import System, Uncertain, parallel
    >>> pair = System.from_blocks(parallel("A", "B"), p=Uncertain(q=0.01, error_factor=3))
    >>> uncertainty(pair.uncertainty(seed=0)).get_xlabel()
    'unreliability'
    """
    if not isinstance(result, Uncertainty):
        raise InputError("Give the result of system.uncertainty().")
    if show not in _VIEWS:
        raise unknown("view", show, _VIEWS)
    if show == "distribution":
        return _histogram(result, style.axes(ax))
    if show == "inputs":
        shares, title = result.inputs["share"], "share of the spread"
    elif result.top:
        shares = result.components["in_top"]
        title = f"share of the samples in which it is among the top {result.top}"
    else:
        raise InputError("The components were not ranked. Ask uncertainty() for top=1 or more.")
    shares = shares.head(whole(top, "top", least=1))
    ax = style.axes(ax, height=0.9 + 0.26 * len(shares))
    bars = ax.barh(range(len(shares)), shares, color=style.BLUE)
    ax.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3, fontsize="small")
    ax.set_yticks(range(len(shares)), style.literal(shares.index))
    ax.set(xlabel=title, ylim=(len(shares) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(lambda share, _: f"{share:.0%}" if share <= 1 else "")
    ax.margins(x=0.12)
    return ax


def _histogram(result: Uncertainty, ax: Axes) -> Axes:
    low, high = np.quantile(result.samples, [_TAIL, 1 - _TAIL])
    wide = low > 0 and high > 10 * low
    count = int(np.clip(np.sqrt(len(result.samples)), 10, 60))
    edges = np.histogram_bin_edges([], count, (low, high)) if high > low * (1 + 1e-9) else [low] * 2
    shares = np.full(len(result.samples), 1 / len(result.samples))
    bins = np.geomspace(low, high, count + 1) if wide else edges
    ax.hist(result.samples, list(bins), weights=shares, color=style.BLUE, alpha=0.75)
    first, median, last = result.percentile([5, 50, 95])
    ax.axvspan(
        first, last, color="#E8E8E8", zorder=0, label=f"5% to 95%: {first:.3g} to {last:.3g}"
    )
    ax.axvline(median, color=style.INK, label=f"median: {median:.3g}")
    ax.axvline(result.mean, color=style.VERMILION, linewidth=2, label=f"mean: {result.mean:.3g}")
    ax.axvline(
        result.point, color=style.INK, linestyle=":", label=f"stated values: {result.point:.3g}"
    )
    ax.set(xlabel=result.measure, ylabel="share of the samples", xscale="log" if wide else "linear")
    if not wide:
        ax.ticklabel_format(axis="x", scilimits=(-3, 3), useMathText=True)
    ax.margins(y=0.35)
    ax.legend(fontsize="small", loc="upper center", ncols=2, framealpha=1)
    return ax
