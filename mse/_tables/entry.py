"""What a study says about a data file."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from mse._tables.in_memory import InMemory


class TableFile(BaseModel):
    """An entry of a study's [data] table: a file, and which part of it to read."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str = Field(description="A CSV, TSV or xlsx file, relative to the study.")
    columns: list[str] | None = Field(
        default=None,
        min_length=1,
        description="The columns to read, in order, whatever their case and units. Several "
        'columns of catch are summed. `column = "x"` chooses one.',
    )
    first_year: int | None = Field(default=None, description="Leave out earlier years.")
    last_year: int | None = Field(default=None, description="Leave out later years.")
    sheet: str | int | None = Field(
        default=None, description="The sheet of a workbook: its name, or its position from 1."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where numbers such as 1,234 leave it open."
    )
    encoding: str | None = Field(
        default=None, description='The encoding of a text file, such as "cp1251".'
    )
    se_scale: Literal["log", "index"] | None = Field(
        default=None,
        description='What SE columns beside indices hold: the standard error of ln(index) ("log"), '
        'or of the index itself ("index"), which is divided by the index to give a CV.',
    )

    @field_validator("file", mode="wrap")
    @classmethod
    def _keep_a_table(cls, given: Any, as_text: Callable[[Any], str]) -> str:
        return given if isinstance(given, InMemory) else as_text(given)

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"file": given}
        if not isinstance(given, dict):
            return given
        given = dict(given)
        if "column" in given:
            if given.get("columns") is not None:
                raise ValueError("give column or columns, not both")
            given["columns"] = given.pop("column")
        if isinstance(given.get("columns"), str):
            given["columns"] = [given["columns"]]
        return given

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        first, last = self.first_year, self.last_year
        if first is not None and last is not None and first > last:
            raise ValueError(f"first_year ({first}) is after last_year ({last})")
        return self
