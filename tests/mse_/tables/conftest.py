import io

import openpyxl
import pytest

from mse._base.errors import InputError
from mse._tables import TableFile, read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as the file data.csv."""
    folder = tmp_path_factory.mktemp("tables")

    def read(content, kind="catch", **options):
        (folder / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(TableFile(file="data.csv", **options), kind, folder)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        assert all(problem.startswith("data.csv") for problem in caught.value.problems)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with the given rows on each sheet."""

    def workbook(formats=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for address, number_format in (formats or {}).items():
                sheet[address].number_format = number_format
        book.save(stream := io.BytesIO())
        return stream.getvalue()

    return workbook
