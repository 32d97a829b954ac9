"""Labels that contradict the order in which rows, or a parameter's entries, were given."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError, listing, warn
from mlenotes.inputs.frames import PANDAS, stacked


def pair_up(names: tuple[str, str], ours: "pd.Index[Any]", theirs: "pd.Index[Any]") -> bool:
    """Whether the labels allow the rows to be paired by position. If not, it warns."""
    if ours.equals(theirs):
        return True
    # Labels of different kinds, such as dates and a count from 0, say nothing either way.
    unrelated = ours.dtype != theirs.dtype or _only_counts(ours) or _only_counts(theirs)
    if unrelated and set(ours).isdisjoint(theirs):
        return True
    if pair := next(((a, b) for a, b in zip(ours, theirs, strict=True) if str(a) != str(b)), None):
        warn(
            f"{names[0]} and {names[1]} have different row labels, but are paired by position: "
            f"row {pair[0]} of {names[0]} with row {pair[1]} of {names[1]}. If that is wrong, drop "
            "or sort rows in one DataFrame, and take both from it. If it is right, pass arrays."
        )
    return pair is None


def refuse_reordering(
    names: tuple[str, str], ours: "pd.Index[Any]", theirs: "pd.Index[Any]"
) -> None:
    """The same labels in another order mean that one was sorted."""
    if not ours.equals(theirs) and set(ours) == set(theirs):
        raise InputError(
            f"{names[0]} and {names[1]} have the same row labels in different "
            "orders. Sort both alike, or pass arrays to pair the rows by position."
        )


def in_order(name: str, value: Data, axes: Sequence[Sequence[str]]) -> Data:
    """A labelled vector or matrix, with its entries in the order of the labels in ``axes``."""
    value = stacked(value)
    if not isinstance(value, PANDAS):
        return value
    given, wanted = ([set(map(str, axis)) for axis in each] for each in (value.axes, axes))
    if given != wanted and given[::-1] == wanted:
        value = value.T
    for axis, (labels, names) in enumerate(zip(value.axes, axes, strict=False)):
        if len(labels) == len(names) and not _only_counts(labels):
            value = value.take(_places(name, labels, list(names)), axis=axis)
    return value


def _places(name: str, labels: "pd.Index[Any]", names: list[str]) -> list[int]:
    # A column of a summary has labels such as "beta[dose]".
    words = [str(each) for each in labels]
    if all(word.startswith(f"{name}[") and word.endswith("]") for word in words):
        words = [word[len(name) + 1 : -1] for word in words]
    elif pd.api.types.is_numeric_dtype(labels):
        # Numbers may be no more than what is left of an index after sorting.
        return _by_position(name, words, names, is_wrong=words != names and {*words} == {*names})
    if set(words) == set(names):
        return [words.index(each) for each in names]
    misplaced = any(word in names and word != own for word, own in zip(words, names, strict=True))
    return _by_position(name, words, names, misplaced)


def _by_position(name: str, words: list[str], names: list[str], is_wrong: bool) -> list[int]:
    if is_wrong:
        warn(f"'{name}' is labelled {listing(words)}, but is read by position as {listing(names)}.")
    return list(range(len(names)))


def _only_counts(labels: "pd.Index[Any]") -> bool:
    return labels.equals(pd.RangeIndex(len(labels)))
