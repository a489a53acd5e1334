"""What the reader said of several tables, which may come from one file."""

from collections.abc import Mapping

from mse._tables.table import Table


def reading_notes(tables: Mapping[str, Table]) -> list[str]:
    """Each note once. One that holds for only one use of a file names that use."""
    notes = []
    for key, table in tables.items():
        uses = [other for other in tables.values() if other.file == table.file]
        for note in table.notes:
            use = "" if all(note in other.notes for other in uses) else f", as {key}"
            notes.append(f"{table.file}{use}: {note}")
    return list(dict.fromkeys(notes))
