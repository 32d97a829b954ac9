"""A page of headings, sentences and equations, typeset for a notebook or as plain text."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from textwrap import fill
from typing import NamedTuple

import sympy as sp

from mlenotes.derivation.functions import Expr, fresh
from mlenotes.symbolic.display import COLUMN, show
from mlenotes.symbolic.printing import latex, width, with_complements


class Words(NamedTuple):
    """The same thing in Markdown or LaTeX, and in plain text."""

    typeset: str
    plain: str


def _inline(part: Expr) -> Words:
    if isinstance(part, Words):
        return part
    items = part if isinstance(part, list | tuple) else [part]
    return Words(", ".join(f"${latex(each)}$" for each in items), ", ".join(map(_plain, items)))


def _plain(part: Expr) -> str:
    if isinstance(part, sp.Eq | sp.Ne):
        return f"{part.lhs} {'=' if isinstance(part, sp.Eq) else '!='} {part.rhs}"
    return str(part)


def symbol(expr: Expr) -> Words:
    return Words(latex(expr), str(expr))


class Page:
    def __init__(self, taken: set[str]) -> None:
        self.parts: list[Words] = []
        self._letter = fresh("ABCDKM", taken)
        #: Sub-expressions that have been given names, here or further up the page.
        self._names: dict[Expr, Expr] = {}

    def heading(self, text: str) -> None:
        self.parts.append(Words(f"**{text}**", f"{text}\n{'-' * len(text)}"))

    def say(self, template: str, **parts: Expr) -> None:
        """A sentence with Words, SymPy expressions or lists of them in its {fields}."""
        fields = {key: _inline(part) for key, part in parts.items()}
        typeset = template.format(**{key: each.typeset for key, each in fields.items()})
        plain = template.format(**{key: each.plain for key, each in fields.items()})
        self.parts.append(Words(typeset, fill(plain, 88)))

    def rule(self, typeset: str, plain: str) -> None:
        """An equation that holds for any model."""
        self.parts.append(Words(f"$${typeset}$$", f"    {plain}"))

    def equations(self, given: Sequence[tuple[Words, Expr]]) -> None:
        """Aligned equations. Parts that repeat, or make a term too wide, are named below them."""
        if not given:
            return
        lefts = [left for left, _ in given]
        rights = [_for_reading(right) for _, right in given]
        for part, name in self._names.items():
            rights = [right.xreplace({part: name}) for right in rights]
        room = COLUMN - 5 - max(8, *(width(left.typeset) for left in lefts))
        while (part := _repeated(rights) or _too_wide(rights, room)) is not None:
            name = self._names[part] = sp.Symbol(f"{self._letter}_{len(self._names) + 1}")
            rights = [*(right.xreplace({part: name}) for right in rights), part]
            where = "where " * (len(lefts) == len(given))
            lefts.append(Words(rf"\text{{{where}}}" * bool(where) + latex(name), f"{where}{name}"))
        pairs = list(zip(lefts, rights, strict=True))
        typeset = show({left.typeset: right for left, right in pairs})._repr_latex_()
        lines = (f"{left.plain} = {right}" for left, right in pairs)
        plain = (
            fill(each, 88, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in lines
        )
        self.parts.append(Words(typeset, "\n".join(plain)))

    def __str__(self) -> str:
        return "\n\n".join(part.plain for part in self.parts)

    def markdown(self) -> str:
        """A block quote. Each part is one line, or a renderer would take ">" for mathematics."""
        return "\n>\n".join("> " + part.typeset.replace("\n", " ") for part in self.parts)


def _for_reading(expr: Expr) -> Expr:
    expr = sp.sympify(expr).replace(lambda node: node.is_Add, _with_two_pi)
    expr = expr.replace(sp.loggamma, lambda x: sp.log(sp.gamma(x), evaluate=False))
    return expr.replace(sp.gamma, _as_factorial)


def _as_factorial(x: Expr) -> Expr:
    return sp.factorial(x - 1) if x.is_integer and x.as_coeff_Add()[0] > 0 else sp.gamma(x)


def _with_two_pi(total: Expr) -> Expr:
    """The normal density's constant, which taking logarithms has split in two."""
    times = total.as_coefficients_dict().get(sp.log(sp.pi), 0)
    if not times or times != total.as_coefficients_dict().get(sp.log(2)):
        return total
    return total + times * (sp.log(2 * sp.pi) - sp.log(2) - sp.log(sp.pi))


@lru_cache(maxsize=4096)
def _width(expr: Expr) -> float:
    return width(latex(with_complements(expr)))


def _inner_parts(expr: Expr) -> list[Expr]:
    parts = list(sp.preorder_traversal(expr))[1:]
    return [part for part in parts if isinstance(part, sp.Expr) and not part.is_Atom]


def _repeated(rights: Sequence[Expr]) -> Expr | None:
    """The sum or function that would save the most ink, if any would save much."""
    counts = Counter(part for right in rights for part in _inner_parts(right))
    often = [part for part, n in counts.items() if n > 1 and (part.is_Add or part.is_Function)]
    saved = {part: (counts[part] - 1) * (_width(part) - 8) for part in often}
    return max((part for part in often if saved[part] > 12), key=saved.__getitem__, default=None)


def _too_wide(rights: Sequence[Expr], room: float) -> Expr | None:
    """A line can be broken between terms, but a single term has to give up a part."""
    for term in (term for right in rights for term in sp.Add.make_args(right)):
        if _width(term) > room and (parts := _inner_parts(term)):
            wide_sums = [part for part in parts if part.is_Add and _width(part) > 12]
            return max(wide_sums or parts, key=_width)
    return None
