"""Number the tables and figures, so that a meeting can refer to them."""

from markupsafe import Markup


class Numbering:
    """Each title has one number, however many operating models it is shown for."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._numbers: dict[str, int] = {}

    def label(self, title: str) -> Markup:
        number = self._numbers.setdefault(title, len(self._numbers) + 1)
        return Markup("<strong>{} {}.</strong>").format(self._kind, number)

    def caption(self, title: str, of: str = "") -> Markup:
        """`of` tells apart the tables that share a number."""
        return Markup('<caption data-of="{}">{} {}</caption>').format(of, self.label(title), title)
