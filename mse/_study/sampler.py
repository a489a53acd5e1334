"""The table [model.sampler]."""

from pydantic import Field

from mse.modelling import Settings


class SamplerSettings(Settings):
    """How the posterior is sampled, when `uncertainty = "posterior"`."""

    chains: int = Field(4, ge=2, le=64)
    warmup: int = Field(300, ge=20, le=100_000, description="steps of each chain, then discarded")
    draws: int = Field(1000, ge=10, le=100_000, description="kept from each chain")
    target_acceptance: float = Field(0.9, gt=0, lt=1, description="higher takes smaller steps")
    max_tree_depth: int = Field(10, ge=1, le=15, description="at most 2^this steps for a draw")
