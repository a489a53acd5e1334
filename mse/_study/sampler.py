"""The table [model.sampler]."""

from pydantic import Field

from mse.modelling import Settings


class SamplerSettings(Settings):
    """How the posterior is sampled. Each chain is a group of walkers that move as one batch."""

    chains: int = Field(4, ge=2, le=64)
    warmup: int = Field(60, ge=20, le=100_000, description="steps of each walker, then discarded")
    draws: int = Field(1000, ge=10, le=100_000, description="kept from each chain")
    budget: int = Field(60, ge=1, le=10_000, description="times as long as the shortest run")
    seed: int = Field(0, ge=0, description="another gives an independent sample")
    target_acceptance: float = Field(0.85, gt=0, lt=1, description="higher takes smaller steps")
    max_tree_depth: int = Field(10, ge=1, le=15, description="at most 2^this steps for a draw")
