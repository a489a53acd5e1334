"""The folder of one run: claim it, fill its file block by block, and publish that in one step."""

import atexit
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mse._base.cache import DRAFT, naming_the_holder, sync, syncing
from mse._base.errors import InputError
from mse._conditioning.worlds import Conditioned
from mse._results import skeleton
from mse._results.folder import locked, require_room
from mse._results.journal import Done, Journal, require_same_format, require_same_run
from mse._results.layout import Layout
from mse._results.netcdf import let_go
from mse._results.parts import SUFFIX
from mse._results.priors import sensitivity_files
from mse._results.raw import Piece, RawFile, Receipt
from mse._results.reading import RESULTS, open_results, performance, stored_table
from mse._results.seal import REPORT, WORKBOOK, is_own_report
from mse._results.summary import summary_pieces
from mse._results.tables import refuse_to_change, refuse_to_overwrite, save_table

FITS, PERFORMANCE = "fits.csv", "performance.csv"
Described = Callable[[], tuple[dict[str, Any], dict[str, Any]]]
"""What gives the tables and the attributes of a new file."""


@dataclass(frozen=True)
class Store:
    """A claimed folder. The run is `finished` there, or has a journal's `header`, or is new.

    A `temporary` folder goes when Python exits, so nothing in it need outlast a power cut.
    """

    folder: Path
    fingerprint: Mapping[str, str]
    overwrite: bool
    finished: bool = False
    header: Mapping[str, Any] | None = None
    temporary: bool = False

    @contextmanager
    def filling(
        self, layout: Layout, models: Sequence[Conditioned], described: Described
    ) -> Iterator["Unfinished"]:
        """The file, with whatever an earlier attempt left in it. It is published at the end."""
        try:
            unfinished = self._open(layout, models, described)
            file = unfinished.file
            with nullcontext() if self.temporary else syncing(file.path):
                yield unfinished
                file.write(summary_pieces(layout.study, file, unfinished.done.values()))
            self._publish(file.path)
        except OSError as error:
            raise InputError(
                f"{self.folder}: results cannot be written: {error.strerror or error}. The work so "
                "far is kept; once that is mended, finish it with --resume."
            ) from error
        unfinished.journal.discard()

    def write_tables(self) -> None:
        save_table(stored_table(self.folder, "fits"), self.folder / FITS, self.overwrite)
        save_table(performance(self.folder), self.folder / PERFORMANCE, self.overwrite)

    def _open(
        self, layout: Layout, models: Sequence[Conditioned], described: Described
    ) -> "Unfinished":
        journal, modes = Journal(self.folder), b"".join(m.fit.mode.tobytes() for m in models)
        identity = {**self.fingerprint, "the fits": hashlib.sha256(modes).hexdigest()}
        identity["the tuned values"] = hashlib.sha256(layout.study.resolved().encode()).hexdigest()
        if self.header is None:
            tables, attributes = described()
            refuse_to_change(tables["fits"], self.folder / FITS, self.overwrite)
            attributes["fingerprint"] = json.dumps(self.fingerprint)
            file = skeleton.create(journal.new_file(), layout, attributes, tables)
            journal.start(file, fingerprint=identity, overwrite=self.overwrite)
        else:
            require_same_run(self.folder, self.header["fingerprint"], identity)
            file = journal.file(self.header)
        unfinished, written = Unfinished(file, journal, {}), 0
        for block in journal.done(file):
            unfinished.note(block)
            written += sum(length for _, length in block.receipt.spans)
        require_room(self.folder, layout.size - written)
        return unfinished

    def _publish(self, file: Path) -> None:
        """The file is on the disk before it has its name, and has that before the journal goes.

        Tables of an earlier run never stand beside it, and are put back if it cannot be moved in.
        """
        derived = [self.folder / name for name in (FITS, PERFORMANCE, REPORT, WORKBOOK)]
        if (sensitivity := sensitivity_files(self.folder))[-1].is_file():
            derived += sensitivity
        skeleton.mark(file, skeleton.SIGNATURE)
        if not self.temporary:
            sync(file)
        with ExitStack() as undo, naming_the_holder():
            undo.callback(skeleton.mark, file, skeleton.UNFINISHED)
            for earlier in derived:
                if earlier.is_file():
                    undo.callback(earlier.replace(file.with_name(earlier.name)).replace, earlier)
            try:
                file.replace(self.folder / RESULTS)
            except PermissionError:
                let_go(self.folder)
                file.replace(self.folder / RESULTS)
            undo.pop_all()
        sync(self.folder)


@dataclass(frozen=True)
class Unfinished:
    """A results file that is being filled. `done` is by operating model and block."""

    file: RawFile
    journal: Journal
    done: dict[tuple[int, int], Done]

    def take(self, blocks: Iterable[tuple[Done, list[Piece]]]) -> None:
        """Enter each block as it comes, writing any pieces that its worker could not."""
        for block, pieces in blocks:
            self.journal.append(
                block._replace(receipt=self.file.write(pieces)) if pieces else block
            )
            self.note(block)

    def note(self, block: Done) -> None:
        self.done[block.om, block.block] = block._replace(receipt=Receipt([], 0))


@contextmanager
def claim(
    out: str | os.PathLike[str] | None,
    fingerprint: Mapping[str, str],
    size: int,
    *,
    resume: bool,
    overwrite: bool,
) -> Iterator[Store]:
    """Lock `out`, or else a folder that lasts until Python exits, for a run of `size` bytes."""
    folder = Path(tempfile.mkdtemp(prefix="mse-") if out is None else out).absolute()
    if out is None:
        atexit.register(_remove, folder)
    with locked(folder):
        store = replace(_inspect(folder, fingerprint, resume, overwrite), temporary=out is None)
        if store.header is None:
            Journal(folder).discard()
        for draft in folder.glob(f"{DRAFT}*"):  # Of a command that was killed.
            with suppress(OSError):
                draft.unlink()
        if not store.finished:
            require_room(folder, 0 if store.header else size)
        yield store


def _remove(folder: Path) -> None:
    let_go(folder)
    shutil.rmtree(folder, ignore_errors=True)


def _inspect(folder: Path, fingerprint: Mapping[str, str], resume: bool, overwrite: bool) -> Store:
    """Raises if going on would lose work that the user has not given up, or mix two runs."""
    journal = Journal(folder)
    header = journal.header()
    if header is not None and journal.file(header).path.is_file():
        if resume:
            require_same_format(folder, header.get("format", 1), finished=False)
            require_same_run(folder, header["fingerprint"], fingerprint)
            return Store(folder, fingerprint, overwrite or header["overwrite"], header=header)
        if not overwrite:
            raise InputError(
                f"{folder} holds an unfinished run. Finish it with --resume, or discard it with "
                "--overwrite."
            )
    if resume and (folder / RESULTS).exists():
        with open_results(folder) as results:
            then, found = json.loads(results.attrs["fingerprint"]), results.attrs["format_version"]
        if not overwrite:
            require_same_format(folder, int(found), finished=True)
            require_same_run(folder, then, fingerprint)
        if then == fingerprint:
            return Store(folder, fingerprint, overwrite, finished=True)
    reports, has_parts = [folder / REPORT, folder / WORKBOOK], any(folder.glob(f"*{SUFFIX}"))
    lost = [path for path in reports if not (has_parts and is_own_report(path))]
    refuse_to_overwrite([folder / RESULTS, folder / PERFORMANCE, *lost], overwrite)
    return Store(folder, fingerprint, overwrite)
