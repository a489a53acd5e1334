"""A mixture of Student's t distributions for each chain, which can follow a curved valley."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.derivatives import Floats

FREEDOM = 6
"""Degrees of freedom. Heavy tails keep a walker from being stranded where nothing is proposed."""
MOST_COMPONENTS, ROUNDS = 10, 12


@dataclass(frozen=True)
class Mixture:
    """By (chain, component): a weight, a centre, and a triangular factor of the scale matrix.

    Points are (chain, point, parameter).
    """

    weights: Floats
    centres: Floats
    factors: Floats

    @classmethod
    def single(cls, centre: Floats, factor: Floats, chains: int) -> "Mixture":
        parts = np.ones(()), centre, factor
        return cls(*(np.broadcast_to(part, (chains, 1, *part.shape)) for part in parts))

    @classmethod
    def fitted(cls, points: Floats, random: np.random.Generator) -> "Mixture":
        """By expectation-maximisation, from components about points picked at random."""
        chains, count, size = points.shape
        components = int(np.clip(count // (3 * size**2 + 10), 1, MOST_COMPONENTS))
        offsets = points - points.mean(axis=1, keepdims=True)
        overall = offsets.mT @ offsets / count
        overall = (overall + np.eye(size) * (1e-9 * overall + 1e-20))[:, None]
        factors = np.linalg.cholesky(overall / components).repeat(components, axis=1)
        centres = points[:, random.choice(count, components, replace=False)]
        mixture = cls(np.full((chains, components), 1 / components), centres, factors)
        for _ in range(ROUNDS):
            shares = mixture.density(points)[1]
            members = shares.sum(axis=-1) + 1e-12
            centres = shares @ points / members[..., None]
            offsets = points.mT[:, None] - centres[..., None]
            scatter = offsets * shares[:, :, None] @ offsets.mT / members[..., None, None]
            # A component with few members would shrink onto them.
            floor = (1e-6 + np.exp(-members / (size + 1)))[..., None, None] * overall
            mixture = cls(members / count, centres, np.linalg.cholesky(scatter + floor))
        return mixture

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With `other` making up that share."""
        return Mixture(
            np.hstack([(1 - share) * self.weights, share * other.weights]),
            np.hstack([self.centres, other.centres]),
            np.hstack([self.factors, other.factors]),
        )

    def density(self, points: Floats) -> tuple[Floats, Floats]:
        """ln(density), less a constant; and each component's share: (chain, component, point)."""
        scores = self._inverses @ (points.mT[:, None] - self.centres[..., None])
        distances = np.einsum("ckdn,ckdn->ckn", scores, scores)
        logs = self._levels - (FREEDOM + points.shape[-1]) / 2 * np.log1p(distances / FREEDOM)
        highest = logs.max(axis=1, keepdims=True)
        parts = np.exp(logs - highest)
        total = parts.sum(axis=1, keepdims=True)
        return (highest + np.log(total))[:, 0], parts / total

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        components = pick(self.weights[..., None].repeat(count, axis=-1), random)
        centres = np.take_along_axis(self.centres, components[..., None], axis=1)
        return centres + self.errors(components, random)

    def errors(self, components: NDArray[np.intp], random: np.random.Generator) -> Floats:
        """A draw about zero from each of these (chain, point) components."""
        factors = self.factors[np.arange(len(components))[:, None], components]
        normal = np.einsum("cnij,cnj->cni", factors, random.standard_normal(factors.shape[:-1]))
        return normal / np.sqrt(random.chisquare(FREEDOM, components.shape) / FREEDOM)[..., None]

    @cached_property
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.factors)

    @cached_property
    def _levels(self) -> Floats:
        return (np.log(self.weights) - np.linalg.slogdet(self.factors)[1])[..., None]


def pick(shares: Floats, random: np.random.Generator) -> NDArray[np.intp]:
    """One component for each point, from (chain, component, point) chances."""
    return (shares[:, :-1].cumsum(axis=1) < random.random(shares[:, :1].shape)).sum(axis=1)
