"""Formulas that formulaic would run without complaint, but not as they were meant."""

import re

import pandas as pd

from mlenotes.errors import InputError, listing, warn
from mlenotes.inputs.size import require_few_parameters
from mlenotes.inputs.variables import is_inside_c


def refuse_arithmetic_on_the_left(formula: str) -> None:
    """There "u - v" would mean u alone, and "u / v" two responses."""
    left = re.sub(r"`[^`]*`|\{[^}]*\}", "", formula.partition("~")[0] if "~" in formula else "")
    while (shorter := re.sub(r"(?<=\w)\([^()]*\)", "", left)) != left:
        left = shorter
    if re.search(r"[-*/:^]", left):
        raise InputError(f"Put the arithmetic on the left of {formula!r} inside I(...).")


def without_functions(frame: pd.DataFrame, formula: str) -> pd.DataFrame:
    """A column called C or log would hide the function of that name."""
    called = set(re.findall(r"(\w+)\s*\(", formula))
    named = set(re.findall(r"\b(\w+)\b(?!\s*\()", formula))
    unused = set() if _has_dot(formula) else called - named
    return frame.drop(columns=[name for name in frame.columns if name in unused])


def refuse_intercepts_names(frame: pd.DataFrame, formula: str) -> None:
    """A column called 1 or Intercept would be confused with the intercept."""
    for name, written in [("1", "`1`"), ("Intercept", "Intercept")]:
        if name in frame and (written in formula or _has_dot(formula)) and frame[name].ne(1).any():
            raise InputError(f"A formula would take the column '{name}' for 1. Rename it.")


def refuse_too_many_levels(frame: pd.DataFrame, formula: str) -> None:
    """A column of identifiers would be coded as a square matrix, which could fill the memory."""
    terms = [term.strip("()` ") for term in re.split(r"[~+*:/|]", formula)]
    removed = [term.strip("()` ") for term in re.findall(r"-([^-+|]+)", formula)]
    for name in frame.columns:
        is_term = name in terms or (_has_dot(formula) and name not in removed)
        is_text = not pd.api.types.is_numeric_dtype(frame[name])
        if is_inside_c(name, formula) or (is_term and is_text):
            require_few_parameters(frame[name].nunique(), f"the levels of '{name}'")


def warn_of_numbers_in_text(frame: pd.DataFrame, formula: str) -> None:
    """One stray word turns a column of numbers into a factor, with a level for every value."""
    for name in frame.columns:
        if frame[name].dtype != object or is_inside_c(name, formula):
            continue
        values = pd.Series(frame[name].unique())
        words = values[pd.to_numeric(values, errors="coerce").isna()]
        if len(values) > 10 and len(words) < len(values) / 5:
            stray = f", because of {words.iloc[0]!r}" if len(words) else ""
            warn(
                f"Column '{name}' is text{stray}, so its {len(values)} values are taken as levels. "
                f"Convert it to numbers, or write C({name}) if that is what you mean."
            )


def hint(formula: str, reason: str, frame: pd.DataFrame) -> str:
    """What to try, given the reason for which a formula failed."""
    if "offset(" in reason:
        return "Give an offset apart from the formula, as in offset='log(exposure)'."
    if "NameError" in reason or "invalid syntax" in reason:
        odd = "Inside a function, write Q('name') for one that is no name in Python"
        return f"The columns are {listing(frame)}. Put one with a space in backticks. {odd}."
    dates = [name for name in frame.columns if frame[name].dtype.kind == "M" and name in formula]
    return f"Turn the dates in {listing(dates)} into numbers or levels." if dates else ""


def _has_dot(formula: str) -> bool:
    """Whether it has the term "." for every other column."""
    return re.search(r"(?<![\w)\]`])\.(?!\w)", formula) is not None
