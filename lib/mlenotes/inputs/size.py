"""How large a model may be, and what to say of one that is larger."""

from mlenotes.errors import InputError

#: The most free parameters for which a Hessian is taken. One of this size fills 288 MB.
LARGEST_HESSIAN = 6000
#: The most rows that a covariance matrix may have. EM fits one with no Hessian.
LARGEST_COVARIANCE = 1000


def require_few_parameters(count: int, source: str) -> None:
    if count > LARGEST_HESSIAN:
        raise InputError(
            f"The model is too large to fit: {source} would need {count:,} parameters, and the "
            f"limit is {LARGEST_HESSIAN:,}. Use fewer columns, levels or components."
        )


def require_few_columns(count: int) -> None:
    if count > LARGEST_COVARIANCE:
        raise InputError(
            f"The model is too large to fit: there are {count:,} columns, and the limit for a "
            f"covariance matrix is {LARGEST_COVARIANCE:,}. Is each observation a row?"
        )


def require_room_for_matrix(count: int) -> None:
    if count > LARGEST_HESSIAN:
        raise InputError(
            f"This needs a matrix with a row and a column for each of {count:,} parameters, and "
            f"the limit is {LARGEST_HESSIAN:,}. The default fit, EM and the bootstrap need none."
        )
