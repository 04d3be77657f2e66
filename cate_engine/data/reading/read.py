"""The way in: `read_table`."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from cate_engine.errors import CateError
from cate_engine.notes import quote


def read_table(source: Any, **overrides: Any) -> pd.DataFrame:
    """Read a CSV, Stata or R data file."""
    try:
        data = source.read() if hasattr(source, "read") else Path(source).read_bytes()
        labels = {}
        if data.startswith(b"<stata_dta>") or data[1:3] in (b"\x01\x01", b"\x02\x01"):
            with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
                table, labels = reader.read(), reader.variable_labels()
        elif data.startswith((b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"RDX")):
            import rdata

            table = next(iter(rdata.conversion.convert(rdata.parser.parse_data(data)).values()))
            table = table.reset_index(drop=True).rename(columns=str)
        else:
            separator = "," if b"," in data[:200] else r"\s+"
            table = pd.read_csv(io.BytesIO(data), sep=separator, float_precision="round_trip")
    except Exception as error:
        raise CateError(f"The file could not be read: {quote(error)}.") from error
    for name, column in table.items():
        if column.dtype.kind in "iuf":
            whole = column.dtype.kind != "f" and column.notna().all()
            table[name] = column.astype("int64" if whole else "float64")
    for name, names in overrides.get("value_labels", {}).items():
        table[name] = pd.Categorical(table[name].astype(str).map(names), list(names.values()))
    labels = {**labels, **overrides.get("labels", {})}
    table.attrs = {"labels": labels, "notes": [], "losses": [], "reading": overrides}
    return table
