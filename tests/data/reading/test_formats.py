"""Binary formats, archives, sources and limits."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from cate_engine.data.reading import isolation, limits, read_table, source
from cate_engine.data.reading.worker import answer
from cate_engine.errors import CateError

WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "ods": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "old.dta": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "rda": lambda table, path: rdata.write_rda(path, {"d": table}, compression=None),
}


@pytest.fixture(scope="module")
def files(people, tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("formats"), {}
    for kind, write in WRITERS.items():
        table = people.astype({"town": object, "id": object})
        write(table.drop(columns=["day"] * (kind == "rda")), folder / f"t.{kind}")
        found[kind] = (folder / f"t.{kind}").read_bytes()
    return found


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_table(read, files, people, kind, no_subprocess):
    expected = people.drop(columns=["day"] * (kind == "rda"))
    assert_frame_equal(read(files[kind]).astype({"age": int}), expected)


def test_a_real_worker_gives_the_same_table(read, files, people):
    assert_frame_equal(read(files["xlsx"]), people)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(read, files, people, pack):
    assert_frame_equal(read(pack(people.to_csv(index=False).encode())), people)
    assert_frame_equal(read(pack(files["dta"])), people)
    with pytest.raises(CateError, match="cut short"):
        read(pack(files["dta"])[:-20])


def test_members_of_a_zip(read, note):
    members = {"README.txt": "words " * 99, "__MACOSX/._a.csv": "x" * 999, "b.csv": "b,c\n1,2"}
    content = zipped(members | {"a.csv": "a,c\n1,2\n3,4"})
    assert list(read(content)) == ["a", "c"] and "b.csv" in note(read(content), "member")["message"]
    assert list(read(content, member="b.csv")) == ["b", "c"]
    with pytest.raises(CateError, match=r"no file `z`\. Choose from"):
        read(content, member="z")


def test_sheets(read, people, no_subprocess):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"About": ["A survey"]}).to_excel(writer, sheet_name="Cover", index=False)
        people.to_excel(writer, sheet_name="Data", index=False, startrow=3, startcol=1)
        writer.sheets["Data"]["A1"] = "Table 1"
        mixed = pd.DataFrame(
            {"true": [1.234, 2.5], "typed": ["1,5", "2,25"], "too": ["1,5", 1.234]}
        )
        mixed.to_excel(writer, sheet_name="Mixed", index=False)
    table = read(book.getvalue())
    assert_frame_equal(table, people)
    assert table.attrs["file"]["choices"] == {"sheet": ["Cover", "Data", "Mixed"]}
    assert read(book.getvalue(), sheet="Mixed").to_numpy().tolist() == [
        [1.234, 1.5, 1.5],
        [2.5, 2.25, 1.234],
    ]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_and_variable_labels(write, tmp_path, note, no_subprocess):
    frame = pd.DataFrame({"arm": [2, 1, 3] * 5, "same": [1, 2, 3] * 5, "age": [*range(14), 99]})
    codes = {"arm": {1: "z", 2: "a", 7: "unused"}, "same": {1: "x", 2: "x"}, "age": {99: "refused"}}
    write(frame, tmp_path / "t", column_labels={"arm": "Study arm"}, variable_value_labels=codes)
    table = read_table(tmp_path / "t")
    assert table.attrs["labels"] == {"arm": "Study arm"}
    assert list(table["arm"].cat.categories) == ["z", "a", "3"] and table["arm"][0] == "a"
    assert table["same"].tolist()[:3] == ["x (1)", "x (2)", "3"]
    assert table["age"].max() == 99 and "refused" in note(table, "partly-labelled")["message"]
    [join] = note(table, "repeated-value-labels")["fixes"].values()
    changed = read_table(tmp_path / "t", types={"arm": "number"}, missing={"age": [99]}, **join)
    assert changed.iloc[1].tolist() == [1, "x", 1] and changed["age"].max() == 13


def test_r_objects_factors_and_missing_values(tmp_path, no_subprocess):
    frame = pd.DataFrame(
        {
            "f": pd.Categorical(["lo", None, "hi"], ["lo", "hi"]),
            "i": pd.array([1, None, 3], "Int32"),
            "b": [True, False, True],
        }
    )
    rdata.write_rda(tmp_path / "t", {"n": 1, "small": frame[["b"]], "large": frame})
    rdata.write_rds(tmp_path / "s", frame, file_format="ascii")
    for name in "ts":
        assert_frame_equal(read_table(tmp_path / name), frame.astype({"i": float}))
    assert list(read_table(tmp_path / "t", r_object="small")) == ["b"]
    rdata.write_rda(tmp_path / "t", {"n": 1})
    with pytest.raises(CateError, match="no data frame"):
        read_table(tmp_path / "t")


def test_a_sheet_that_spans_too_many_cells(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved)
    with pytest.raises(CateError, match="limit of 100 million cells"):
        read(saved.getvalue())


def test_r_dates(read, no_subprocess):
    # saveRDS's text form of data.frame(d = as.Date(c("2020-03-14", NA))), a field on each line.
    fields = (
        "A 3 262658 197888 5 UTF-8 787 1 782 2 18335 NA 1026 1 262153 5 class 16 1 262153 4 Date "
        "254 1026 1 262153 5 names 16 1 262153 1 d 1026 511 16 1 262153 10 data.frame "
        "1026 1 262153 9 row.names 13 2 NA -2 254 "
    )
    dates = read(fields.replace(" ", "\n"))["d"]
    assert dates[0] == pd.Timestamp("2020-03-14") and pd.isna(dates[1])


def test_spss_portable(tmp_path, no_subprocess):
    pyreadstat.write_por(pd.DataFrame({"X": [1.5, 2.0]}), tmp_path / "t")
    assert read_table(tmp_path / "t")["X"].tolist() == [1.5, 2.0]


def test_parquet_types(read, note, no_subprocess):
    frame = pd.DataFrame(
        {
            "narrow": np.array([100, 120], np.int8),
            "huge": np.array([2**64 - 1, 1], np.uint64),
            "zoned": pd.to_datetime(["2020-01-01 01:00+01:00"] * 2),
            "nested": [[1], [2]],
        },
        index=[5, 9],
    )
    frame.attrs = {"labels": {"narrow": "Age"}}
    table = read(frame.to_parquet())
    assert list(table) == ["narrow", "huge", "zoned"] and table.attrs["labels"] == {"narrow": "Age"}
    assert (table["narrow"] ** 2)[0] == 10_000 and table["huge"][0] == str(2**64 - 1)
    assert table["zoned"][0] == pd.Timestamp("2020-01-01")
    assert "nested" in note(table, "unreadable-column")["message"]


def test_sources(tmp_path):
    path = tmp_path / "misnamed.xlsx"
    path.write_text("a,b\n1,2\n")
    with path.open("rb") as binary, path.open() as text:
        for given_source in (path, str(path), binary, binary, text, io.StringIO("a,b\n1,2")):
            assert read_table(given_source).to_dict("list") == {"a": [1], "b": [2]}
    for bad in (tmp_path / "absent.csv", tmp_path, binary, None, b"a,b", "a\0"):
        with pytest.raises(CateError, match="path"):
            read_table(bad)


def test_limits_on_size_rows_and_columns(read, tmp_path, files, monkeypatch, no_subprocess):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(CateError, match="limit of 1 GB"):
        read_table(tmp_path / "big")
    with pytest.raises(CateError, match="20,001 columns, and the limit is 20,000"):
        read(",".join(f"c{n}" for n in range(20_001)) + "\n" + "1," * 20_000 + "1")
    with pytest.raises(CateError, match="the limit is 20,000,000"):
        read(b"a,b\n" + b"1,2\n" * 20_000_400)
    monkeypatch.setattr(limits, "ROWS", 5)
    for content in files.values():
        with pytest.raises(CateError, match="the limit is 5"):
            read(content)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_stream_that_unpacks_too_large(read, pack, monkeypatch):
    monkeypatch.setattr(source, "_TRUSTED_BYTES", 2**20)
    piece = pack(b"1,2\n" * 2**15)
    assert len(read(pack(b"a,b\n") + piece * 9)) == 9 * 2**15
    with pytest.raises(CateError, match="limit of 4 GB"):
        read(piece * 50_000)


def test_archives_and_workbooks_that_unpack_too_large(read, files, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    for content in (zipped({"a.csv": "1,2\n" * 300}), files["xlsx"], files["ods"]):
        with pytest.raises(CateError, match="Once unpacked"):
            read(content)
    with pytest.raises(CateError, match="archive of archives"):
        read(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))))


@pytest.mark.parametrize(
    ("program", "cause"),
    [("import os; os._exit(139)", "crashed"), ("import time; time.sleep(99)", "still being read")],
)
def test_a_worker_that_crashes_or_hangs(read, files, monkeypatch, program, cause):
    monkeypatch.setattr(isolation, "_COMMAND", (sys.executable, "-c", program))
    monkeypatch.setattr(isolation, "_SECONDS", 0 if "sleep" in program else 60)
    with pytest.raises(CateError, match=cause):
        read(files["sav"])


def test_progress_can_cancel_a_worker(read, files, monkeypatch):
    monkeypatch.setattr(isolation, "_COMMAND", (sys.executable, "-c", "input(); 9**9**9"))

    def cancel(fraction, message):
        if "SPSS" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read(files["sav"], progress=cancel)


def _damage(content, rng):
    damaged = bytearray(content)
    for position in rng.integers(8, len(content), rng.integers(1, 6)):
        damaged[position] = rng.integers(256)
    return bytes(damaged[: rng.integers(8, len(content))] if rng.random() < 0.2 else damaged)


def _gives_a_table_or_an_error(read, content):
    try:
        assert not read(content).empty
    except CateError as error:
        assert str(error).endswith(".")


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("kind", ["dta", "old.dta", "xlsx", "ods"])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_damage_to_formats_checked_in_this_process(read, files, kind, seed):
    content = _damage(files[kind], np.random.default_rng(seed))
    with pytest.MonkeyPatch.context() as patch:  # a workbook that passes its checksums is sound
        patch.setattr(isolation, "_run", lambda request, *_: answer(request))
        _gives_a_table_or_an_error(read, content)


@pytest.mark.parametrize("kind", ["parquet", "sav", "xpt", "sas7bdat", "rda"])
def test_damage_to_formats_read_by_the_worker(read, files, kind):
    _gives_a_table_or_an_error(read, _damage(files[kind], np.random.default_rng(1)))
