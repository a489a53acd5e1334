"""The table [report]: what a tabled document says besides the results."""

import datetime
from typing import Any

from pydantic import Field, field_validator

from mse.modelling import Settings


class ReportSettings(Settings):
    authors: list[str] = Field([], description="one name, or a list")
    date: str = Field("", description="a date such as 2030-05-17, or any text")
    document_number: str = Field("", description="printed at the head of every page")
    introduction: str = Field("", description="in Markdown")
    conclusions: str = Field("", description="in Markdown")

    @field_validator("authors", mode="before")
    @classmethod
    def _one_is_a_list(cls, authors: Any) -> Any:
        return [authors] if isinstance(authors, str) else authors

    @field_validator("date", "document_number", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        if isinstance(given, datetime.date):
            return f"{given.day} {given:%B %Y}"
        return str(given) if type(given) is int else given
