"""How lengths, or a year's growth, spread about their mean."""

from mse.modelling import Array, namespace

TRUNCATION = 3.0
"""All lie within so many standard deviations of their mean."""


def shares_between(scores: Array, axis: int) -> Array:
    """The share of a truncated normal between edges, given in SDs from its mean along `axis`."""
    xp = namespace(scores)
    if xp.__name__ == "numpy":
        from scipy.special import ndtr
    else:
        from jax.scipy.special import ndtr  # type: ignore[no-redef]

    below = ndtr(xp.clip(scores, -TRUNCATION, TRUNCATION))
    return xp.diff(below, axis=axis) / (ndtr(TRUNCATION) - ndtr(-TRUNCATION))
