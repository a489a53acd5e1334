"""The largest inputs that are accepted. Each is well above real use."""

MAX_FILE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 50_000_000  # An xlsx workbook is a zip archive.
MAX_ROWS = 100_000
MAX_COLUMNS = 2_000
MAX_CELLS = 1_000_000
MAX_YEARS = 1_000  # From the first year of a data file to its last.

MAX_AGE = 200
MAX_OPERATING_MODELS = 1000
MAX_PROJECTED_YEARS = 500
MAX_REPLICATES = 100_000_000
