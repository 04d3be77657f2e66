"""From the bytes of a file to a typed table."""

from cate_engine.data.reading.read import read_table

__all__ = ["read_table"]
