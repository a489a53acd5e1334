"""The [future] table of the `size_structured` family."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from mse.modelling import Settings
from operating_models.population.future import PopulationFuture
from operating_models.size_structured.sizes import Span

Amount: TypeAlias = Annotated[float, Field(ge=0)]
RecruitmentLevel: TypeAlias = Literal["settled", "pristine", "median", "highest", "lowest"]


class DieOffBySize(Settings):
    """At the start of `year`, before its recruits, a `share` of the animals of some sizes die."""

    year: int
    share: float = Field(ge=0, le=1)
    from_size: Amount = 0.0


class SizeFuture(PopulationFuture):
    """By default the last catch year goes on, with recent growth and settled recruitment."""

    poaching: Amount = Field(1.0, description="multiplies the last catch of each unreported fleet")
    poaching_sd: Amount = 0.0
    growth_target: Annotated[float, Field(gt=0)] | Span | None = Field(
        None, description="a male increment, or the mean of a span of years; default: recent"
    )
    growth_change_years: int = Field(1, ge=1, description="until the target is reached")
    growth_sd: Amount = Field(0.0, description="of the male increment from year to year")
    growth_autocorrelation: float = Field(0.0, gt=-1, lt=1)
    recruitment_level: RecruitmentLevel = "settled"
    recruitment_level_years: Span | None = Field(
        None, description="the knots that median, highest and lowest are of; default: all"
    )
    die_off: DieOffBySize | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.recruitment_like and self.recruitment_level != "settled":
            raise ValueError("give recruitment_like or recruitment_level, not both")
        if self.growth_change_years > 1 and self.growth_target is None:
            raise ValueError("growth_change_years needs a growth_target")
        return self
