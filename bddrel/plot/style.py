"""The look that all pictures share. The colours stay apart under every common colour blindness."""

from collections.abc import Iterable

from matplotlib.axes import Axes

BLUE, VERMILION, GREY, INK = "#0072B2", "#D55E00", "#9A9A9A", "#222222"  # after Okabe and Ito
SCALE = "plasma_r"  # even in lightness: dark is much, or bad


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    """The user's axes, or those of a new figure of this many inches."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(names: Iterable[object], longest: int = 32) -> list[str]:
    """Users' names as labels that matplotlib will not read as mathematics."""
    texts = ("".join(c if c.isprintable() else " " for c in str(name)) for name in names)
    short = (text if len(text) <= longest else text[: longest - 1] + "…" for text in texts)
    return [text.replace("$", r"\$") for text in short]
