import pickle

import pandas as pd
import pytest

from cate_engine.data.labels import code_name, with_keys_read

CODES = pd.DataFrame({"x": [0, 1, None, 1]})


def test_a_key_names_the_codes_and_leaves_the_label():
    label = with_keys_read({"x": "lives (mostly) alone (0 = no; 1=yes)"}, CODES)["x"]
    for copy in (label, pickle.loads(pickle.dumps(label))):
        assert copy == "lives (mostly) alone"
        assert [code_name(copy, code) for code in (0.0, 1.0, 2.0)] == ["no", "yes", None]


@pytest.mark.parametrize(
    "label",
    ["weight (g)", "a (1 = yes)", "a (0 = no, 1 = no)", "a (0 = no, 1 = yes, roughly)"],
)
def test_a_label_without_a_full_key_stays_whole(label):
    assert with_keys_read({"x": label}, CODES) == {"x": label}
