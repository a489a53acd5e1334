"""`mse check`."""

import re

import mse
from mse._cli._display import print_table
from mse._cli._options import StudyFile


def command(study: StudyFile) -> None:
    """Read a study and its data; say what was read, and every problem."""
    table = mse.check(study)
    print_table(str(study), ["", "name", "as read"], table.to_numpy().tolist(), left=(0, 1, 2))
    warned = table.detail[table.kind == "import"].str.contains("^Warning: ", flags=re.M).any()
    print("\nNo problems were found" + (", but read the warnings above." if warned else "."))
