import numpy as np
import pandas as pd
import pytest

import ceakit as ck
from ceakit.files.grid.writing import write_csv


@pytest.mark.parametrize(
    "above",
    [
        "",
        "Results\n",
        "Results, per person\n",
        "Exported:,2024-01-31\n",
        "Results,final\n\n",
        "# a, b\n",
    ],
)
def test_the_header_is_found_under_a_title_as_wide_as_the_table(save, above):
    frame = ck.read_frame(save(above + "strategy,cost\nA,1\nB,2.5\n\nCosts are in euros.\n"))
    assert frame.to_dict("list") == {"strategy": ["A", "B"], "cost": [1, 2.5]}


def test_what_we_write_reads_back_exactly(tmp_path):
    labels = ["No treatment", "No_treatment", "Test & treat", "NA", "=1+1", "-x", "'=y", "≥ 65"]
    frame = pd.DataFrame({"strategy": labels, "@cost": np.random.default_rng(1).normal(size=8)})
    frame["icer"] = [np.nan, np.inf, *range(6)]
    back = ck.read_frame(write_csv(frame, tmp_path / "a.csv"))
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_ages_with_bands_units_and_named_columns_stay_text(save):
    path = save("age,unit,code,2019\n0,USD 2014,007,1\n1,USD 2014,010,2\n2+,EUR 2019,3,3\n")
    assert ck.read_frame(path, text="code").to_dict("list") == {
        "age": ["0", "1", "2+"],
        "unit": ["USD 2014", "USD 2014", "EUR 2019"],
        "code": ["007", "010", "3"],
        "2019": [1, 2, 3],
    }


def test_a_column_of_codes_is_told_how_to_stay_text(save):
    path = save("id,stage\n01,1\n02,2a\n03,3\n")
    with pytest.raises(ck.ModelError, match=r'pass text="stage"'):
        ck.read_frame(path)
    with pytest.raises(ck.ModelError, match=r'pass text=\["id", "stage"\]'):
        ck.read_frame(path, text="id")
    assert ck.read_frame(path, text="stage")["stage"].tolist() == ["1", "2a", "3"]


def test_one_column_with_decimal_commas(save):
    assert list(ck.read_frame(save("x\n0,5\n1,250\n"))["x"]) == [0.5, 1.25]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nx,oops\ny,2\nz,3\n", 'row 2, column B ("b"): "oops" is not a number'),
        ("a,b,b\nx,1,2\n", 'row 1, column C ("b"): column B has the same name'),
        ("a,b,c\nx,1,2\ny,1\n", "row 3: it has fewer cells"),
        ("1,0.5\n2,0.6\n", "no header"),
        ("x,0.5\ny,0.6\n", "no header"),
    ],
)
def test_faults(save, refusal, text, expected):
    assert expected in refusal(ck.read_frame, save(text))


def test_a_long_list_of_faults_is_counted_in_full(save, refusal):
    message = refusal(ck.read_frame, save("a,b\n" + "x,1\n" * 400 + "y,1?\n" * 250))
    assert message.startswith("250 faults:")
    assert message.endswith("and 50 more.")
