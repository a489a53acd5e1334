"""The authors' own words. They are Markdown, and bring no tag, script or image into the page."""

from markupsafe import Markup

BELOW_A_SECTION = 2


def prose(text: str) -> Markup:
    from markdown_it import MarkdownIt

    markdown = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    tokens = markdown.parse(text)
    for token in tokens:
        if token.type.startswith("heading_"):
            token.tag = f"h{min(int(token.tag[1]) + BELOW_A_SECTION, 6)}"
    return Markup(markdown.renderer.render(tokens, markdown.options, {}))


def css_text(text: str) -> Markup:
    """As the inside of a CSS string, where a character's code stands for it."""
    return Markup("".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in text))
