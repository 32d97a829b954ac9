"""The format number that every pickled model and result carries."""

from pickle import UnpicklingError
from typing import Any

FORMAT = 2
KEY = "mlenotes_format"


def numbered(state: dict[str, Any]) -> dict[str, Any]:
    return {KEY: FORMAT, **state}


def format_of(state: dict[str, Any]) -> int:
    """The format of a pickled state. Format 1 had no number."""
    found = int(state.get(KEY, 1))
    if found > FORMAT:
        raise UnpicklingError(
            f"This was saved in format {found}, but this version of mlenotes reads formats up to "
            f"{FORMAT}. Install a newer one."
        )
    return found


class Saved:
    """A result. It pickles as its fields, which are the same in every format so far."""

    def __getstate__(self) -> dict[str, Any]:
        return numbered(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        format_of(state)
        vars(self).update({name: value for name, value in state.items() if name != KEY})
