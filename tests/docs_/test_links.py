"""The manual's links lead somewhere, and the README leads to every page."""

import re


def links(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_no_link_is_dead(root):
    dead = []
    for page in [root / "README.md", *root.glob("docs/*/*.md"), *root.glob("data/*/README.md")]:
        for link in links(page):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {link}")
    assert dead == []


def test_the_readme_lists_every_page(root):
    pages = {page.relative_to(root).as_posix() for page in root.glob("docs/*/*.md")}
    assert pages - set(links(root / "README.md")) == set()
