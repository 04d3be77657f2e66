import csv
from datetime import datetime

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from cate_engine.errors import CateError

WORDS = st.text("abcxyzéß中 ,;|\"'\t\n#$", max_size=8).map("w{}w".format)
CELLS = {
    "int64": st.integers(-(2**63), 2**63 - 1),
    "float64": st.floats(),
    "bool": st.booleans(),
    "datetime64[us]": st.datetimes(datetime(1000, 1, 1)),
    "str": WORDS,
}


@st.composite
def tables(draw):
    rows = draw(st.integers(1, 8))
    kinds = ["int64", *draw(st.lists(st.sampled_from(list(CELLS)), min_size=1, max_size=4))]
    columns = {
        f"c{n}": pd.Series(draw(st.lists(CELLS[kind], min_size=rows, max_size=rows)), dtype=kind)
        for n, kind in enumerate(draw(st.permutations(kinds)))
    }
    return pd.DataFrame(columns)


@settings(max_examples=120)
@given(
    tables(),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_written_tables_read_back_equal(read, table, marks, encoding, quoting):
    separator, decimal = marks
    text = table.to_csv(index=False, sep=separator, decimal=decimal, quoting=quoting)
    as_text = dict.fromkeys(table.select_dtypes("str"), "text")
    assert_frame_equal(read(text.encode(encoding), types=as_text), table, check_exact=True)


PIECES = st.sampled_from(
    [
        *(bytes([byte]) for byte in b',,,;\t "\n\n\n\r019.-%(a\0\xe9\x81'),
        *(b"NA", b"1,234", b"1e999", b"03/04/2020", b"TRUE", b"sep=", b"Total", b"\xef\xbb\xbf"),
    ]
)


@settings(max_examples=300)
@given(st.binary(max_size=200) | st.lists(PIECES, max_size=60).map(b"".join))
def test_any_bytes_give_a_table_or_an_error(read, content):
    try:
        table = read(content)
    except CateError as error:
        assert str(error).endswith(".")
    else:
        assert not table.empty and table.columns.is_unique
        assert set(map(str, table.dtypes)) <= {*CELLS, "category"}
