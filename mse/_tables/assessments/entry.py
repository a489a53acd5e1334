"""What a study says about an assessment's file."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mse._tables.in_memory import InMemory


class AssessmentFile(BaseModel):
    """The entry `assessment` of a study's [data] table."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str = Field(description="A report, a table, a workbook, or a folder that holds them.")
    tac_counts: Literal["dead_catch", "landings"] = Field(
        default="dead_catch", description="Whether catches and TACs count dead discards."
    )
    plus_group: bool | None = Field(
        default=None, description="Of tables. By default, their numbers at age tell."
    )
    harvest: Literal["f", "rate"] | None = Field(
        default=None,
        description="Of tables: instantaneous F, or the share that is caught at mid-year.",
    )
    sheet: str | int | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_a_file(cls, given: Any) -> Any:
        given = {"file": given} if isinstance(given, str) else given
        if isinstance(given, dict) and isinstance(given.get("file"), InMemory):
            raise ValueError("an assessment is read from its files. Save the table as CSV")
        return given
