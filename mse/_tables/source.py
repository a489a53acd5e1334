"""From a path to a grid. The content of a file tells its format, whatever its name."""

from pathlib import Path

from mse._base.errors import suggestion
from mse._base.limits import MAX_FILE_BYTES
from mse._tables.delimited import read_delimited
from mse._tables.entry import TableFile
from mse._tables.grid import Grid
from mse._tables.in_memory import InMemory
from mse._tables.log import Log

ZIP_ARCHIVE = b"PK\x03\x04"
OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_grid(entry: TableFile, folder: Path, log: Log) -> Grid:
    """The cells of the file that `entry` names."""
    content = b"" if isinstance(entry.file, InMemory) else _content(folder / entry.file, log)
    if content.startswith(OLD_OR_LOCKED_WORKBOOK):
        log.stop("is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if content.startswith(ZIP_ARCHIVE):
        from mse._tables.workbook import read_workbook

        grid = read_workbook(content, entry.sheet, log)
    elif entry.sheet is not None:
        log.stop("is not an xlsx workbook, so it has no sheets. Remove `sheet` from its entry.")
    elif isinstance(entry.file, InMemory):
        grid = entry.file.grid
    else:
        grid = read_delimited(content, entry.encoding, log)
    if not grid.rows:
        log.stop("is empty.")
    return grid


def _content(path: Path, log: Log) -> bytes:
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
            hint = suggestion(path.name, sorted(beside)[:50])
            log.stop(f"no such file in {path.parent.absolute()}. {hint}".strip())
        if not path.is_file():
            log.stop("is not a file.")
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        log.stop(f"cannot be opened: {error.strerror}.")
    if len(content) > MAX_FILE_BYTES:
        log.stop(f"is larger than {MAX_FILE_BYTES / 1e6:g} MB, which is the limit.")
    return content
