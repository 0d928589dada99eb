"""The words and pictures of the report, section by section."""

import datetime
import decimal
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from importlib import resources
from string import Template

import pandas as pd
from matplotlib.axes import Axes

import bddrel
from bddrel.analysis.bounds import Bounds
from bddrel.errors import listed, quoted
from bddrel.model.chance import Chance
from bddrel.model.failure import HOURS_PER_YEAR, Moment
from bddrel.model.question import Question
from bddrel.plot import charts, style
from bddrel.plot.maps import drawings
from bddrel.plot.maps.subject import Subject
from bddrel.plot.report.findings import TOP, Findings
from bddrel.plot.report.markup import bullets, paragraph, percent, picture, table
from bddrel.runtime.memory import MemoryLimit
from bddrel.system import System

_KINDS = {"link": "links", "node": "nodes that can fail", "risk": "shared risks"}
_MOST_NINES = 12  # beyond, a percentage is unreadable


def page(
    name: str,
    notes: Sequence[str],
    question: Question,
    moment: Moment,
    solved: System | Bounds,
    limit: MemoryLimit,
) -> str:
    """The whole page. `name` and `notes` tell where the network came from."""
    found = Findings.of(question, moment, solved, limit)
    template = Template(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        name=escape(name),
        headline=escape(_headline(found, moment)),
        answer="".join(map(paragraph, _answer(question, found, moment))),
        inputs=bullets([*_inputs(question, found), *notes]),
        assumptions=bullets(_assumptions(question, moment)),
        network=_network(question, found),
        ranking=_ranking(question, found),
        cuts=_cuts(found),
        curves=_curves(found, moment, solved),
        method=paragraph(_method(solved)),
        signature=f"bddrel {bddrel.__version__}, {datetime.date.today()}",
    )


def _headline(found: Findings, moment: Moment) -> str:
    best, worst = found.answer
    noun = "Availability" if moment.availability else "Reliability"
    if 0 < worst.q < 10**-_MOST_NINES:
        return f"{noun} above 99.9999999999%"
    if best == worst:
        return f"{noun} {100 * best.p:.3g}%" if best.p < 0.5 else f"{noun} {percent(best.q)}"
    low, high = percent(worst.q, decimal.ROUND_UP), percent(best.q, decimal.ROUND_DOWN)
    return f"{noun} between {low} and {high}"


def _answer(question: Question, found: Findings, moment: Moment) -> Iterator[str]:
    best, worst = found.answer
    yield f"The network works when {_condition(question)}."
    if cut_off := question.cut_off():
        yield f"That never happens, even when nothing fails. Cut off: {listed(cut_off)}."
        return
    if moment.t is None:
        period = " at any one moment" if moment.availability else ""
    else:
        period = f" at hour {moment.t:g}" if moment.availability else f" within {moment.t:g} hours"
    chance = f"The probability that it fails{period}"
    if best == worst:
        odds = f", or about 1 in {float(f'{1 / best.q:.2g}'):,.0f}" if 1e-12 < best.q < 0.1 else ""
        yield f"{chance} is {best.q:.4g}{odds}. This is exact for the inputs below."
    else:
        low = decimal.Context(6, decimal.ROUND_DOWN).create_decimal_from_float(best.q)
        high = decimal.Context(6, decimal.ROUND_UP).create_decimal_from_float(worst.q)
        yield (
            f"{chance} lies between {low:g} and {high:g}. The network is too wide to solve "
            "exactly; these bounds are guaranteed for the inputs below."
        )
    if moment.availability and moment.t is None:
        hours = worst.q * HOURS_PER_YEAR
        span = f"{hours:,.1f} hours" if hours >= 2 else f"{60 * hours:.3g} minutes"
        yield f"That is {'about' if best == worst else 'at most'} {span} of downtime a year."
    if found.cuts is not None and len(found.cuts) and worst.q:
        yield f"No cause is likelier than the failure of {_all_of(found.cuts['components'][0])}."


def _condition(question: Question) -> str:
    terminals = [question.nodes[node] for node in question.terminals]
    everyone = len({*question.terminals, *question.sources}) == len(question.nodes) > 2
    if question.sources:
        sources = listed(question.nodes[node] for node in question.sources)
        who = "every other node" if everyone else f"each of {listed(terminals)}"
        return f"{who} is reached from a working source ({sources})"
    if len(terminals) == 1:
        return f"{quoted(terminals[0])} works"
    if question.network.directed:
        return (
            f"{quoted(terminals[0])} reaches {'all others' if everyone else _all_of(terminals[1:])}"
        )
    return (
        f"all {len(terminals):,} nodes are joined"
        if everyone
        else f"{_all_of(terminals)} are joined"
    )


def _all_of(names: Sequence[object]) -> str:
    if not 2 <= len(names) <= 8:
        return listed(names)
    return f"{listed(names[:-1])} and {quoted(names[-1])}"


def _inputs(question: Question, found: Findings) -> Iterator[str]:
    one_way = sum(link.one_way for link in question.links)
    ways = f", {one_way:,} of them one-way" if one_way else ""
    yield f"{len(question.nodes):,} nodes and {len(question.links):,} links{ways}."
    roles = question.components.roles
    for role, count in Counter(roles).items():
        own = [chance.q for chance, each in zip(found.chances, roles, strict=True) if each == role]
        low, high = f"{min(own):.3g}", f"{max(own):.3g}"
        spread = low if low == high else f"from {low} to {high}"
        yield f"Failure probability of the {count:,} {_KINDS[role]}: {spread}."


def _assumptions(question: Question, moment: Moment) -> Iterator[str]:
    beyond = ", apart from the shared risks" if question.risks else ""
    yield f"Components either work or fail, independently of each other{beyond}."
    yield "Nodes without failure data never fail."
    yield "Any working route will do, whatever its length or capacity."
    if moment.availability:
        yield "Each component is repaired on its own, without waiting for others."
    elif moment.t is not None:
        yield "Nothing is repaired."


def _network(question: Question, found: Findings) -> str:
    values = found.ranking["birnbaum"].reindex(question.components.names).to_numpy()
    ax = drawings.draw_values(
        Subject.of(question), values, "Birnbaum importance", style.axes(None, 9, 8)
    )
    caption = "The darker and thicker a link, the more the network hangs on it."
    return picture(ax, caption + " Chosen terminals are squares, and sources triangles.")


def _ranking(question: Question, found: Findings) -> str:
    top = found.ranking.head(TOP)
    fails = dict(
        zip(question.components.names, (chance.q for chance in found.chances), strict=True)
    )
    header = ["Component", "Fails with", "Importance"]
    if "low" in top:
        header += ["at least", "at most"]
        rows = [(n, fails[n], r.birnbaum, r.low, r.high) for n, r in top.iterrows()]
    else:
        header += ["Share of failures", "Gain from a spare"]
        rows = [
            (n, fails[n], r.birnbaum, f"{r.criticality:.1%}", r.spare_gain)
            for n, r in top.iterrows()
        ]
    meaning = (
        "Importance (Birnbaum's) is the probability that the network works with the component "
        "and fails without it."
    )
    if "low" not in top:
        meaning += " The share of failures is what would go if the component never failed."
    return paragraph(meaning) + table(header, rows)


def _cuts(found: Findings) -> str:
    if found.cuts is None:
        return paragraph("The cuts of this network do not fit in the memory.")
    text = (
        "A minimal cut is a set of components whose failure fails the network, with none to spare."
    )
    if found.cut_count is not None:
        many = (
            f"{found.cut_count:,}"
            if found.cut_count < 10**12
            else f"{decimal.Decimal(found.cut_count):.2e}"
        )
        text += f" This network has {many}."
    elif not found.cuts["certain"].all():
        text += " A cut marked ? may not be minimal, and likelier ones may be missing above it."
    rows = [
        (
            ", ".join(row["components"]) or "(none needed)",
            row["size"],
            f"{row['probability']:.3g}{'' if row.get('certain', True) else ' ?'}",
        )
        for _, row in found.cuts.iterrows()
    ]
    return paragraph(text) + table(["Components", "Size", "Probability"], rows)


def _curves(found: Findings, moment: Moment, solved: System | Bounds) -> str:
    figures = []
    if isinstance(solved, System):
        ax = charts.curve(
            solved, t=2 * moment.t if moment.t else None, availability=moment.availability
        )
        caption = "Over time." if moment.t else "If all links were alike."
        figures.append(picture(ax, caption))
    if found.answer[1].q > 0:
        caption = "If every failure probability were up to ten times smaller or larger."
        caption += "" if isinstance(solved, System) else " The true value lies in the band."
        figures.append(picture(_sensitivity(found.scaled, found.answer[1]), caption))
    return "".join(figures)


def _sensitivity(scaled: pd.DataFrame, now: Chance) -> Axes:
    ax = style.axes(None)
    ax.plot(scaled.index, scaled["high"], color=style.BLUE, linewidth=2)
    if not scaled["low"].equals(scaled["high"]):
        ax.fill_between(scaled.index, scaled["low"], scaled["high"], alpha=0.3)
    ax.plot(1, now.q, "o", color=style.VERMILION)
    ax.annotate("as given", (1, now.q), (-8, 8), textcoords="offset points", ha="right")
    ax.set(xscale="log", yscale="log", xlabel="factor on every failure probability")
    ax.set_ylabel("probability that the network fails")
    ax.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    ax.grid(alpha=0.3)
    return ax


def _method(solved: System | Bounds) -> str:
    if isinstance(solved, System):
        return (
            f"The question was compiled to a binary decision diagram of {solved.node_count:,} "
            f"nodes (frontier width {solved.width}), which holds every combination of failures. "
            "All figures are sums over it, exact but for rounding; nothing is sampled."
        )
    return (
        "The network was swept link by link, keeping the likeliest ways in which it can be joined "
        "up. The lower bound counts what was dropped as working, and the upper bound as failed; "
        "both allow for rounding. The ranking and the cuts come from the same kind of sweep."
    )
