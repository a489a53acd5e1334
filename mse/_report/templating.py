"""The templates that the report and the advice sheet are written from."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined


def environment() -> Environment:
    """All text is escaped."""
    return Environment(
        loader=PackageLoader("mse._report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def asset(name: str) -> str:
    return files("mse._report").joinpath("templates", name).read_text(encoding="utf-8")
