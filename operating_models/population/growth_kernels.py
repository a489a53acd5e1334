"""Growth along the band of a matrix, and its equilibrium, compiled."""

from typing import Any

from operating_models.parts.compiled import summing


@summing
def grow(before: Any, diagonals: Any, spans: Any, lowest: int, matrices: Any, after: Any) -> None:
    """Add the grown numbers to `after`. Both are (replicate, area, group, class).

    `diagonals` is (matrix, group, step, class): the share of a class that grows by `lowest` + step
    classes. `spans` gives the first class that has any, and the one after the last.
    """
    for i in range(len(after)):
        matrix = matrices[i % len(matrices)]
        for area in range(after.shape[1]):
            for group in range(after.shape[2]):
                for step in range(diagonals.shape[2]):
                    first, stop = spans[matrix, group, step, 0], spans[matrix, group, step, 1]
                    shares = diagonals[matrix, group, step, first:stop]
                    moving = before[i, area, group, first:stop]
                    arrived = after[i, area, group, first + lowest + step :]
                    for size in range(len(shares)):
                        arrived[size] += shares[size] * moving[size]
