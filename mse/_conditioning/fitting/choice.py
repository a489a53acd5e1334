"""Which way of taking derivatives suits a model. No clock has a say in it."""

from mse._conditioning.fitting.derivatives import ComplexStep, Derivatives, Floats
from mse.modelling._built import BuiltModel

FEW_PARAMETERS = 12
"""With no more than this, NumPy has finished before a compiler would have."""
WIDTH = 32
"""The vectors in each call of a compiled gradient."""
LARGE_HISTORY = 10_000
"""Above this `history_size`, a batch is no faster than a loop."""


def is_small(built: BuiltModel) -> bool:
    return len(built.parameters.names) <= FEW_PARAMETERS


def derivatives_of(built: BuiltModel, *points: Floats) -> Derivatives:
    """Complex steps for a small model, if they are right at its start and at `points`; or JAX."""
    start, stepping = built.parameters.start, ComplexStep(built)
    if is_small(built) and all(map(stepping.holds_at, (start, *points))):
        return stepping
    from mse._conditioning.fitting.compiled import CompiledLoss

    return CompiledLoss(
        built, 1 if built.history_size > LARGE_HISTORY or is_small(built) else WIDTH
    )
