"""A regression's tables from a formula such as "y ~ x + C(g)". formulaic codes the terms."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Array, Data
from mlenotes.errors import InputError, listing
from mlenotes.inputs import terms
from mlenotes.inputs.frames import as_frame, has_row_labels
from mlenotes.inputs.labels import pair_up, refuse_reordering
from mlenotes.inputs.variables import like, named_frame, tidied


@dataclass(frozen=True, eq=False)
class Formula:
    """All that is needed to code new rows as the fitted ones were coded.

    formulaic's own record is made again when it is wanted, so no pickle depends on its version.
    """

    text: str
    #: The model's arguments that the formula's parts stand for, such as y, X and Z.
    arguments: tuple[str, ...]
    #: The weights and the offset, if they were given in terms of the columns.
    expressions: Mapping[str, str]
    frame: pd.DataFrame

    def matrices(self) -> dict[str, Any]:
        """A matrix for each argument, with formulaic's record of its coding in ``model_spec``."""
        # Seldom needed, and slow to import.
        from formulaic import model_matrix

        frame = self.frame.reset_index(drop=True)
        with self._explained(self.text):
            found = self._parts(model_matrix(self.text, frame, context={}))
        for name, expression in self.expressions.items():
            term = f"`{expression}`" if expression in frame else f"{{{expression}}}"
            with self._explained(expression):
                found[name] = model_matrix(f"0 + {term}", frame, context={})
        return found

    def _parts(self, sides: Any) -> dict[str, Any]:
        if not isinstance(getattr(sides, "lhs", None), pd.DataFrame):
            raise InputError(f"A formula has the form 'y ~ x', but this one is {self.text!r}.")
        parts = [sides.lhs, *(sides.rhs if isinstance(sides.rhs, tuple) else [sides.rhs])]
        if len(parts) > len(self.arguments):
            raise InputError(f"{self.text!r} has more parts, between '|', than this model takes.")
        return dict(zip(self.arguments, parts, strict=False))

    def columns_of(self, matrices: Sequence[Any]) -> list[str]:
        """The columns of the frame from which these were made."""
        variables = [each for matrix in matrices for each in matrix.model_spec.variables]
        # "Solar.R" may be a column, and "x.abs" a method of one.
        used = {str(each if each in self.frame else each.root) for each in variables}
        return [name for name in self.frame if name in used]

    def code_new_rows(self, new: Data, arguments: Sequence[str]) -> dict[str, pd.DataFrame]:
        """Those of the arguments that the formula can make. An incomplete row is all NaN."""
        fitted = {name: matrix for name, matrix in self.matrices().items() if name in arguments}
        columns, new = self.columns_of(list(fitted.values())), named_frame("new", new)
        if missing := [name for name in columns if name not in new]:
            raise InputError(f"new has no column {listing(missing, 'or')}, which the model uses.")
        complete = new[columns].notna().all(axis=1).to_numpy()
        rows, old = tidied(new.loc[complete, columns], self.text), self.frame[columns]
        rows = like(rows, old, self.text)
        # Coded beneath the fitted rows, to see that they leave those as they were.
        both = pd.concat([old, rows] if len(rows) else [old], ignore_index=True)
        coded = {}
        for name, before in fitted.items():
            with self._explained(self.text):
                after = before.model_spec.get_model_matrix(both, context={})
            _require_every_row(after, both, old.index.append(rows.index))
            _require_unchanged(before, after[: len(old)])
            values = np.full((len(new), after.shape[1]), np.nan)
            values[complete] = after[len(old) :]
            coded[name] = pd.DataFrame(values, new.index, after.columns)
        return coded

    @contextmanager
    def _explained(self, text: str) -> Iterator[None]:
        """A formula is code, and so can fail in any way."""
        from formulaic.errors import DataMismatchWarning

        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                yield
        except InputError:
            raise
        except Exception as error:
            reason = str(error).partition("\n")[0].partition(". They are being")[0].rstrip(".")
            hint = terms.hint(text, reason, self.frame)
            raise InputError(f"Cannot work out {text!r}: {reason}. {hint}".strip()) from error


def from_formula(
    text: str, frame: Data, arguments: tuple[str, ...], per_row: Mapping[str, Data]
) -> tuple[Formula, dict[str, pd.DataFrame], str]:
    """The formula, the model's data, and a remark on any rows that were left out.

    ``per_row`` holds the weights and the offset: each an expression, or a value for each row.
    """
    if not isinstance(text, str):
        raise InputError(f"The formula comes first, as a string, not a {type(text).__name__}.")
    indexed, frame = has_row_labels(frame), named_frame("frame", frame)
    per_row = {name: _as_column_name(value, frame) for name, value in per_row.items()}
    expressions = {name: value for name, value in per_row.items() if isinstance(value, str)}
    given = {
        name: _beside(frame, indexed, name, value)
        for name, value in per_row.items()
        if name not in expressions
    }
    terms.refuse_arithmetic_on_the_left(text)
    terms.refuse_intercepts_names(frame, text)
    terms.refuse_too_many_levels(frame, text)
    frame = terms.without_functions(frame, " ".join([text, *expressions.values()]))
    whole = Formula(text, arguments, expressions, tidied(frame, text))
    matrices = whole.matrices()
    columns = whole.columns_of(list(matrices.values()))

    # Levels and centres come from the complete rows alone, so the formula is worked out again.
    gaps = pd.concat([frame[columns].reset_index(drop=True), *given.values()], axis=1).isna()
    complete = ~gaps.any(axis=1).to_numpy()
    remark = _left_out(gaps)
    if not complete.any():
        raise InputError(f"No row is complete. {remark}")
    kept = complete & ~_has_no_weight({**matrices, **given}.get("weights"), len(frame))
    if not kept.any():
        raise InputError("All the weights are zero, so there are no data.")
    formula = Formula(text, arguments, expressions, tidied(frame.loc[kept, columns], text))
    data = {name: values[kept].set_axis(formula.frame.index) for name, values in given.items()}
    for name, matrix in formula.matrices().items():
        if name not in arguments[1:] and (factors := matrix.model_spec.factor_contrasts):
            raise InputError(f"{name} must be numbers, but {listing(factors)} has words or levels.")
        _require_every_row(matrix, formula.frame, formula.frame.index)
        names = [expressions.get(name, term) for term in matrix.columns]
        data[name] = pd.DataFrame(matrix.to_numpy(), formula.frame.index, names)
    terms.warn_of_numbers_in_text(formula.frame, text)
    return formula, data, remark


def _has_no_weight(weights: pd.DataFrame | None, n: int) -> Array:
    if weights is None or weights.shape[1] != 1:
        return np.zeros(n, dtype=bool)
    return weights.iloc[:, 0].isin([0]).reindex(range(n), fill_value=False).to_numpy()


def _as_column_name(value: Data, frame: pd.DataFrame) -> Data:
    """The name alone proves nothing, since np.log keeps it."""
    is_named = isinstance(value, pd.Series) and value.name in frame
    return value.name if is_named and value.equals(frame[value.name]) else value


def _beside(frame: pd.DataFrame, indexed: bool, name: str, value: Data) -> pd.DataFrame:
    """A column that was given apart from the frame, checked to line up with it, and renumbered."""
    column = as_frame(name, np.full(len(frame), value) if isinstance(value, Real) else value)
    if len(column) != len(frame):
        raise InputError(f"frame has {len(frame)} rows, but {name} has {len(column)}.")
    if indexed and has_row_labels(value):
        refuse_reordering(("frame", name), frame.index, column.index)
        pair_up(("frame", name), frame.index, column.index)
    return column.reset_index(drop=True).rename(columns=lambda _: name)


def _left_out(gaps: pd.DataFrame) -> str:
    if not (count := gaps.any(axis=1).sum()):
        return ""
    where = listing(gaps.columns[gaps.any()], "or")
    return f"Rows with no value of {where} were left out: {count} of {len(gaps)}."


def _require_every_row(matrix: Any, frame: pd.DataFrame, labels: "pd.Index[Any]") -> None:
    """formulaic drops a row in which a term is NaN. In a complete row that is a mistake."""
    lost: Array = np.setdiff1d(np.arange(len(frame)), matrix.index)
    if len(lost):
        values = ", ".join(f"{name} is {frame[name].iloc[lost[0]]}" for name in frame)
        raise InputError(
            f"A term of the formula is undefined in row {labels[lost[0]]}, as the logarithm of a "
            f"negative number is. In that row {values}."
        )


def _require_unchanged(before: Any, after: Any) -> None:
    changed = ~np.isclose(before, after, rtol=1e-9, atol=1e-12 * abs(before).max()).all(axis=0)
    if changed.any():
        raise InputError(
            f"{listing(before.columns[changed])} depends on the other rows, so it would mean "
            "something else for new ones. Use center() or scale(), which remember the fitted rows."
        )
