"""`export_formula`: a polynomial or an expression as text for other tools."""

from typing import Any

from bddrel.analysis.formulas import code, markup
from bddrel.analysis.formulas.program import Program
from bddrel.errors import unknown
from bddrel.runtime.files import FilePath, write_whole

FORMATS = {
    "text": markup.plain_text,
    "latex": markup.latex,
    "mathml": markup.mathml,
    "json": markup.as_json,
    "python": code.python,
    "c": code.c,
    "matlab": code.matlab,
}


def export_formula(formula: Any, format: str, *, path: FilePath | None = None) -> str:
    """The result of `System.polynomial` or `System.expression`, as text in another language.

    Parameters
    ----------
    formula : sympy.Poly or sympy expression
    format : "text", "latex", "mathml", "json", "python", "c" or "matlab"
        The last three give a function `reliability`. Components' names are only ever text.
    path : optional
        A file to write the text to as well.

    Examples
    --------
    >>> from bddrel import System
    >>> print(export_formula(System.from_paths([["a"], ["b"]]).polynomial(), "latex"))
    - p^{2} + 2 p
    """
    if str(format).lower() not in FORMATS:
        raise unknown("format", format, FORMATS)
    text = FORMATS[format.lower()](Program.of(formula))
    if path is not None:
        write_whole(path, text)
    return text
