"""The largest files that are read."""

from cate_engine.data.reading.log import ReadingError

GIGABYTE = 2**30
FILE_BYTES = GIGABYTE
UNPACKED_BYTES = 4 * GIGABYTE
ROWS = 20_000_000
COLUMNS = 20_000

_ADVICE = "Save only the rows and columns that the analysis needs."


def check_file_size(size: int) -> None:
    if size > FILE_BYTES:
        raise ReadingError(
            f"The file is larger than the limit of {FILE_BYTES / GIGABYTE:g} GB. {_ADVICE}"
        )


def check_unpacked_size(size: float) -> None:
    if size > UNPACKED_BYTES:
        raise ReadingError(
            f"Once unpacked, the data would pass the limit of {UNPACKED_BYTES / GIGABYTE:g} GB. "
            + _ADVICE
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > ROWS:
        raise ReadingError(f"The table has {rows:,} rows, and the limit is {ROWS:,}. {_ADVICE}")
    if columns > COLUMNS:
        raise ReadingError(
            f"The table has {columns:,} columns, and the limit is {COLUMNS:,}. {_ADVICE}"
        )
    check_unpacked_size(8 * rows * columns)
