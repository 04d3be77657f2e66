"""Published studies, unedited, against other readers."""

import pandas as pd
import pyreadstat
import pytest
import rdata
from pandas.testing import assert_frame_equal

from cate_engine.data.reading import read_table


def assert_same_values(table, reference):
    def plain(frame):
        numbers = frame.select_dtypes("number").columns
        kinds = {name: float if name in numbers else "str" for name in frame}
        return frame.astype(kinds).rename(columns=str).reset_index(drop=True)

    assert_frame_equal(plain(table), plain(reference), check_exact=True)
    assert set(map(str, table.dtypes)) <= {"int64", "float64", "category", "str"}


@pytest.mark.parametrize("name", ["cattaneo2", "card", "jtpa", "nsw_mixtape", "thornton_hiv"])
def test_stata(study_file, name):
    table = read_table(study_file(f"{name}.dta"))
    reference, about = pyreadstat.read_dta(study_file(f"{name}.dta"))
    for column in reference.select_dtypes(object, exclude="str"):
        reference[column] = reference[column].astype(float)
    for column, labels in about.variable_value_labels.items():
        reference[column] = reference[column].map(labels)
    assert_same_values(table, reference)
    assert set(table.attrs["labels"]) == {k for k, v in about.column_names_to_labels.items() if v}


@pytest.mark.parametrize(
    ("name", "separator"), [("rhc.csv", ","), ("hillstrom.csv", ","), ("ACTG175.txt", " ")]
)
def test_text(study_file, name, separator):
    reference = pd.read_csv(study_file(name), sep=separator)
    assert_same_values(read_table(study_file(name)), reference)


@pytest.mark.filterwarnings("ignore:Missing constructor")
@pytest.mark.parametrize("name", ["pension", "graduation"])
def test_r(study_file, name, no_subprocess):
    path = study_file(f"{name}.rda")
    table = read_table(path)
    if name == "graduation":  # the other reader ignores its value labels
        assert list(table["treatment"].cat.categories) == ["Control", "Treatment"]
        assert table.attrs["labels"]["id_hh"] == "Household ID"
        table = read_table(path, types=dict.fromkeys(table.select_dtypes("category"), "number"))
    assert_same_values(table, rdata.read_rda(path)[name])
