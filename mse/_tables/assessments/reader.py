"""From a path to an accepted assessment. The content of a file tells its kind."""

import gzip
import html
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from mse._base.errors import suggestion
from mse._tables.assessments import slots
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.flr import read_stock
from mse._tables.assessments.ices import files_in, read_folder
from mse._tables.assessments.record import AcceptedAssessment, SurveyDesign
from mse._tables.assessments.series import ASSUMED, SIMULATED_SURVEY
from mse._tables.assessments.synthesis import is_synthesis, read_synthesis
from mse._tables.delimited import read_delimited
from mse._tables.entry import TableFile
from mse._tables.log import Log, listed, quoted
from mse._tables.source import ZIP_ARCHIVE, read_grid

MAX_ASSESSMENT_BYTES = 200_000_000
"""Of a report or a long table, both as it is and unpacked."""
LARGE_TABLE_BYTES = 2_000_000
"""A longer table must be as R writes it, for it is read whole and not cell by cell."""
GZIP = b"\x1f\x8b"
R_OBJECT = re.compile(rb"RD[XA]\d\n|X\n\0\0|\xfd7zXZ|BZh\d")


def read_assessment(entry: AssessmentFile, folder: Path) -> AcceptedAssessment:
    """Read and check the assessment of `entry`, whose path is relative to `folder`."""
    log = Log(entry.file)
    files = assessment_files(folder / entry.file, log)
    found = (
        _read_file(files[""], entry, log) if "" in files else read_folder(files, entry, folder, log)
    )
    if (found.past.dead_catch > found.past.landings * (1 + 1e-4))[
        ..., ~found.structure.fixed
    ].any():
        counted = "counts" if entry.tac_counts == "dead_catch" else "does not count"
        other = "landings" if entry.tac_counts == "dead_catch" else "dead_catch"
        log.note(f'A catch or TAC {counted} dead discards. Otherwise set tac_counts = "{other}".')
    else:
        log.note("There are no dead discards, so a catch or TAC is landings.")
    surveys = found.surveys | {SIMULATED_SURVEY: SurveyDesign("spawning_biomass", caution=ASSUMED)}
    found = replace(found, file=entry.file, tac_counts=entry.tac_counts, surveys=surveys)
    return replace(found, notes=tuple(log.notes))


def assessment_files(path: Path, log: Log) -> dict[str, Path]:
    """The file that holds it all, under "", or else the files of a folder by role."""
    try:
        if not path.exists():
            hint = suggestion(path.name, sorted(other.name for other in path.parent.glob("*"))[:50])
            log.stop(f"no such file or folder in {path.parent.absolute()}. {hint}".strip())
        if path.is_file():
            return {"": path}
        if not path.is_dir():
            log.stop("is not a file or a folder.")
        names = sorted(file.name for file in path.iterdir() if file.is_file())
    except OSError as error:
        log.stop(f"cannot be opened: {error.strerror}.")
    reports = [name for name in names if re.fullmatch(r"(?i)report\.sso(\.gz)?", name)][:1] or [
        name for name in names if re.search(r"(?i)(?<!forecast-)(?<!comp)report\.sso(\.gz)?$", name)
    ]
    if len(reports) > 1:
        log.stop(f"holds several reports: {listed(reports)}. Name one.")
    files = {"": path / reports[0]} if reports else files_in(path, log)
    if not {"", "stock.n"} & set(files):
        log.stop(
            "is a folder with no Report.sso, and no table of numbers at age (stock.n.csv, or "
            "output/natage.csv). Inputs alone are no assessment: its numbers and F are needed too."
        )
    return files


def _read_file(path: Path, entry: AssessmentFile, log: Log) -> AcceptedAssessment:
    content = _content(path, log)
    if R_OBJECT.match(content):
        log.stop("is an R object or an archive. In R, use write.csv(as.data.frame(stock), FILE).")
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    encoding = entry.encoding or ("utf-16" if wide else "utf-8-sig")
    try:
        opening = content[:1000].decode(encoding, errors="replace")
    except LookupError:
        log.stop(f"the encoding '{encoding}' is unknown.")
    if is_synthesis(opening):
        if given := entry.model_dump(
            include={"plus_group", "harvest", "sheet", "decimal"}, exclude_none=True
        ):
            log.stop(f"{listed(given)} is for tables. A Stock Synthesis report says it itself.")
        text = content.decode(encoding, errors="replace")
        if "\ufffd" in text and not (entry.encoding or wide):
            text = content.decode("cp1252", errors="replace")
        return read_synthesis(
            text.replace("\r\n", "\n").replace("\r", "\n").replace("\t", " "), log
        )
    options = entry.model_dump(include={"decimal", "encoding"})
    if content.startswith(ZIP_ARCHIVE) and entry.sheet is None:
        sheets = slots.by_slot(names := _sheet_names(content), log)
        if "stock.n" in sheets:
            tables = {s: TableFile(file=path.name, sheet=n, **options) for s, n in sheets.items()}
            if unused := [name for name in names if name not in sheets.values()]:
                log.note(f"Not used: {listed(map(quoted, unused))}.")
            read = slots.read_tables(tables, path.parent, log)
            return read_stock(slots.from_tables(read, log), entry, log)
    if content.startswith((ZIP_ARCHIVE, b"\xd0\xcf")) or entry.sheet is not None:
        grid = read_grid(TableFile(file=path.name, sheet=entry.sheet, **options), path.parent, log)
    elif len(content) > LARGE_TABLE_BYTES:
        return read_stock(slots.from_large_text(content, entry, log), entry, log)
    else:
        grid = read_delimited(content, entry.encoding, log)
    return read_stock(slots.from_grid(grid, entry, log), entry, log)


def _content(path: Path, log: Log) -> bytes:
    limit = f"{MAX_ASSESSMENT_BYTES / 1e6:g} MB, which is the limit."
    try:
        if path.stat().st_size > MAX_ASSESSMENT_BYTES:
            log.stop(f"is larger than {limit}")
        content = path.read_bytes()
        if content.startswith(GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_ASSESSMENT_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        log.stop("is a gzip file that is cut short or damaged. Copy it again.")
    except OSError as error:
        log.stop(f"cannot be opened: {error.strerror}.")
    if len(content) > MAX_ASSESSMENT_BYTES:
        log.stop(f"unpacks to more than {limit}")
    if not content.strip():
        log.stop("is empty.")
    return content


def _sheet_names(content: bytes) -> list[str]:
    """Empty if it is no workbook, which the reader of workbooks then explains."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as book, book.open("xl/workbook.xml") as part:
            text = part.read(1_000_000).decode(errors="replace")
    except (zipfile.BadZipFile, KeyError, zlib.error, RuntimeError):
        return []
    return [
        html.unescape(name) for name in re.findall(r'<(?:\w+:)?sheet [^>]*?name="([^"]*)"', text)
    ]
