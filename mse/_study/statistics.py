"""The table [statistics]: what the scores are measured against, and over which years."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from mse.modelling import Settings

Period = tuple[int, int]


class BiomassLimit(Settings):
    """A spawning biomass: in its own units, or as a share of B_MSY or of K."""

    biomass: float | None = Field(None, gt=0)
    b_msy: float | None = Field(None, gt=0)
    K: float | None = Field(None, gt=0, lt=1)

    @model_validator(mode="after")
    def _is_one_of_them(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give one of biomass, b_msy and K")
        return self

    def level(self, unfished_biomass: Any, biomass_at_msy: Any) -> Any:
        """By replicate; NaN where the family lacks the reference point."""
        if self.b_msy:
            return self.b_msy * biomass_at_msy
        return self.K * unfished_biomass if self.K else self.biomass

    def text(self, units: str) -> str:
        if self.b_msy:
            return f"{self.b_msy * 100:g}% of B_MSY"
        return f"{self.K * 100:g}% of unfished" if self.K else f"{self.biomass:,.10g} {units}"


class StatisticsSettings(Settings):
    limit: Annotated[
        Annotated[float, Field(gt=0, lt=1), Tag("share")] | Annotated[BiomassLimit, Tag("table")],
        Discriminator(lambda given: "table" if isinstance(given, dict | Settings) else "share"),
    ] = Field(0.2, description="what risk is measured against; a number is a share of K")
    short_term: int = Field(5, ge=1, description="years")
    periods: dict[str, Period] = Field({}, description="first and last years, by name")
    extra: list[Any] = Field([], description='your own statistics, as "file.py:name"')

    @field_validator("limit", mode="before")
    @classmethod
    def _a_number_is_a_share(cls, limit: Any) -> Any:
        if isinstance(limit, int | float) and limit >= 1:
            raise ValueError(f"a number is a share of K. For a biomass: {{ biomass = {limit} }}")
        return limit

    @property
    def biomass_limit(self) -> BiomassLimit:
        return self.limit if isinstance(self.limit, BiomassLimit) else BiomassLimit(K=self.limit)


NEVER_BY_PERIOD = ("mean_catch_short_term",)


def by_period(names: list[str], periods: dict[str, Period]) -> dict[str, tuple[str, Period]]:
    """The statistics that periods add, each with the one that it comes from and its years."""
    return {
        f"{name}_{label}": (name, (first, last))
        for label, (first, last) in periods.items()
        for name in names
        if name not in NEVER_BY_PERIOD and f"{name}_{label}" not in names
    }
