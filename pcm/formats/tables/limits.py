"""Limits on the size of input. Each is checked before the memory is spent."""

MAX_FILE_BYTES = 250_000_000
MAX_WORKBOOK_BYTES = 100_000_000
MAX_TOML_BYTES = 5_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000
MAX_RECORDS = 100_000
