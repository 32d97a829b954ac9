"""The numerical value of a SymPy expression, sums over data and matrices included.

``lambdify`` cannot do this: it indexes a sum from 1 to n past the end of an array, and knows no
trace or determinant. Here each level of summation is one more leading axis of an array.
"""

import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import gammaln

from mlenotes.aliases import Array
from mlenotes.errors import InputError

_MATRIX_OPERATIONS: dict[type, Callable[..., Any]] = {
    sp.Transpose: lambda matrix: np.swapaxes(matrix, -1, -2),
    sp.Inverse: lambda matrix, *_: np.linalg.inv(matrix),
    sp.MatPow: lambda matrix, power: _matrix_power(matrix, power),
    sp.Trace: lambda matrix: np.trace(matrix, axis1=-2, axis2=-1),
    sp.Determinant: np.linalg.det,
    sp.Identity: lambda size: np.eye(int(size)),
    sp.ZeroMatrix: lambda rows, columns: np.zeros((int(rows), int(columns))),
    sp.matrices.expressions.matexpr.MatrixElement: lambda m, i, j: m[..., int(i), int(j)],
}


def evaluate(expr: Any, values: Mapping[Any, Any]) -> Any:
    """The value of a SymPy expression or matrix, as a float or an array.

    Parameters
    ----------
    expr : SymPy expression, Matrix or list of expressions
    values : dict
        A number for each symbol. An ``IndexedBase`` takes an array, indexed from 1, and a
        ``MatrixSymbol`` a matrix or vector. A symbol that is given an array (or a matrix symbol
        a stack of matrices) gives a result for each entry, along the leading axes.
    """
    known, shapes = {}, []
    for symbol, value in values.items():
        array = np.asarray(value, dtype=float)
        if isinstance(symbol, sp.MatrixSymbol):
            # A vector may come without its second axis.
            if symbol.cols == 1 and (array.ndim == 1 or array.shape[-1] != 1):
                array = array[..., None]
            sizes = zip(symbol.shape, array.shape[-2:], strict=False)
            if array.ndim < 2 or any(want.is_Integer and want != got for want, got in sizes):
                raise InputError(f"{symbol} has shape {symbol.shape}, not {array.shape}.")
            shapes.append(array.shape[:-2])
        elif not isinstance(symbol, sp.IndexedBase):
            shapes.append(array.shape)
        known[symbol] = array
    rows = np.broadcast_shapes(*shapes)
    scope = _Scope(known, len(rows))
    with np.errstate(all="ignore"):
        if isinstance(expr, list | tuple):
            return np.stack([evaluate(entry, values) for entry in expr], axis=len(rows))
        expr = sp.sympify(expr, strict=True)
        result = np.asarray(scope.value(expr), dtype=float)
    own_axes = result.shape[-2:] if _is_matrix(expr) else ()
    return np.broadcast_to(result, rows + own_axes).copy()[()]


def _matrix_power(matrix: Array, power: float) -> Array:
    if power != int(power):
        raise InputError(f"A matrix can be raised only to a whole power, not to {power}.")
    return np.linalg.matrix_power(matrix, int(power))


def _is_matrix(expr: Any) -> bool:
    if isinstance(expr, sp.Sum):
        return _is_matrix(expr.function)
    if isinstance(expr, sp.Add | sp.Mul):
        return any(map(_is_matrix, expr.args))
    return isinstance(expr, sp.MatrixExpr | sp.MatrixBase)


class _Scope:
    """The values known at one depth of summation, and the sub-expressions already worked out."""

    def __init__(self, known: Mapping[Any, Array], depth: int) -> None:
        self.known, self.depth = known, depth
        self.done: dict[Any, Any] = dict(known)

    def value(self, expr: Any) -> Any:
        expr = expr.as_immutable() if isinstance(expr, sp.MatrixBase) else expr
        if expr not in self.done:
            self.done[expr] = self._work_out(expr)
        return self.done[expr]

    def _work_out(self, expr: Any) -> Any:
        if isinstance(expr, sp.Symbol | sp.IndexedBase | sp.MatrixSymbol):
            raise InputError(f"No value was given for {expr}. (Do its assumptions match?)")
        if isinstance(expr, sp.MatrixBase):
            entries = np.broadcast_arrays(*map(self.value, expr))
            return np.stack(entries, axis=-1).reshape(*entries[0].shape, *expr.shape)
        if isinstance(expr, sp.logic.boolalg.BooleanAtom):
            return np.bool_(bool(expr))
        if isinstance(expr, sp.Indexed):
            return self._entry(expr)
        if expr.is_Atom:
            return np.float64(expr if expr.is_extended_real else np.nan)
        if isinstance(expr, sp.log) and isinstance(expr.args[0], sp.factorial | sp.gamma):
            # 171! overflows, though its logarithm is small.
            return gammaln(self.value(expr.args[0].rewrite(sp.gamma).args[0]))
        if isinstance(expr, sp.log) and isinstance(expr.args[0], sp.binomial):
            n, k = map(self.value, expr.args[0].args)
            return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        if isinstance(expr, sp.Sum):
            return self._sum(expr)
        if isinstance(expr, sp.Piecewise):
            choices, conditions = ([self.value(pair[k]) for pair in expr.args] for k in (0, 1))
            return np.select(conditions, choices, np.nan)
        if isinstance(expr, sp.Derivative | sp.Integral | sp.Product | sp.Subs):
            raise InputError(f"SymPy has left {expr} unevaluated. Call .doit() on it first.")
        return self._combine(expr, [self.value(argument) for argument in expr.args])

    def _combine(self, expr: Any, parts: list[Any]) -> Any:
        if type(expr) in _MATRIX_OPERATIONS:
            return _MATRIX_OPERATIONS[type(expr)](*parts)
        if isinstance(expr, sp.Add):
            return reduce(operator.add, parts)
        if isinstance(expr, sp.Mul):
            kinds = [_is_matrix(argument) for argument in expr.args]
            matrices = [part for part, is_matrix in zip(parts, kinds, strict=True) if is_matrix]
            scalars = [part for part, is_matrix in zip(parts, kinds, strict=True) if not is_matrix]
            scalar = np.asarray(reduce(operator.mul, scalars, 1.0))
            return scalar[..., None, None] * reduce(np.matmul, matrices) if matrices else scalar
        if isinstance(expr, sp.KroneckerDelta):
            return np.asarray(parts[0] == parts[1], dtype=float)
        result = np.asarray(compiled(expr.func, len(parts))(*parts))
        return (
            np.where(result.imag == 0, result.real, np.nan) if result.dtype == complex else result
        )

    def _entry(self, expr: Any) -> Any:
        array = self.value(expr.base)
        indices = [np.asarray(self.value(index)).astype(int) - 1 for index in expr.indices]
        if len(indices) != array.ndim or any(
            index.min() < 0 or index.max() >= size
            for index, size in zip(indices, array.shape, strict=True)
        ):
            raise InputError(
                f"{expr} does not fit an array of shape {array.shape}, counted from 1."
            )
        return array[tuple(indices)]

    def _sum(self, expr: Any) -> Any:
        *inner, (index, first, last) = expr.limits
        term = sp.Sum(expr.function, *inner) if inner else expr.function
        ends = self.value(first), self.value(last)
        if np.ndim(ends[0]) or np.ndim(ends[1]) or not np.isfinite(ends).all():
            raise InputError(f"The sum over {index} needs one finite number for each limit.")
        steps = np.arange(ends[0], ends[1] + 1).reshape(-1, *[1] * self.depth)
        terms = _Scope({**self.known, index: steps}, self.depth + 1).value(term)
        ones = np.ones((*steps.shape, 1, 1) if _is_matrix(term) else steps.shape)
        total = (terms * ones).sum(axis=0)
        # Axes of length one that were added only to make room are dropped again.
        while total.ndim > 2 * _is_matrix(term) and len(total) == 1:
            total = total[0]
        return total


@cache
def compiled(function: Any, arity: int) -> Callable[..., Any]:
    arguments = sp.symbols(f"x:{arity}", cls=sp.Dummy)
    return sp.lambdify(arguments, function(*arguments), ["scipy", "numpy"])  # type: ignore[no-any-return]
