"""Choose among operating models, procedures and the like by name."""

from collections.abc import Sequence
from typing import TypeAlias

from mse._base.errors import InputError, suggestion

Names: TypeAlias = str | Sequence[str] | None


def chosen_names(known: Sequence[str], names: Names, noun: str) -> list[str]:
    """Those that a caller names, in a list or with commas between them; by default, all."""
    if names is None:
        return list(known)
    if isinstance(names, str):
        names = [names] if names in known else [name.strip() for name in names.split(",")]
    if not len(names):
        raise InputError(f"Name at least one {noun}.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"There is no {noun} '{n}'. {suggestion(n, known)}" for n in unknown))
    return list(dict.fromkeys(names))
