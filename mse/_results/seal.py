"""Know a report that fishery-mse wrote, so that no one else's is ever replaced unasked."""

import hashlib
from pathlib import Path

from mse._base.errors import InputError

REPORT, WORKBOOK = "report.html", "report.xlsx"


def refuse_foreign_report(folder: Path, overwrite: bool = False) -> None:
    for path in (folder / REPORT, folder / WORKBOOK):
        if not overwrite and path.exists() and not is_own_report(path):
            raise InputError(
                f"{path}: was not written by fishery-mse, or has been edited since. Move it, or "
                "replace it with --overwrite."
            )


def is_own_report(path: Path) -> bool:
    """Whether the file is exactly as fishery-mse wrote it."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return content.endswith(seal(content[: -len(seal(b""))]))


def seal(page: bytes) -> bytes:
    """What follows those bytes: a comment in a page, and the archive's comment in a workbook."""
    return f"\n<!-- fishery-mse {hashlib.sha256(page).hexdigest()} -->\n".encode()
