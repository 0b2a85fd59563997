import csv
import io

import pandas as pd
import pytest

from maritad_bench.support.spreadsheet import as_csv


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("quoted", [True, False])
@pytest.mark.parametrize("dtype", ["string", object, "category"])
def test_text_that_a_spreadsheet_would_run_or_change_gets_an_apostrophe(dtype, quoted):
    changed = ["=1+1", " =1+1", "\t@A1", "-2", "+a", "3/4", "007", "1E5", "TRUE", "123456789012"]
    left = ["235009802", "EVER GIVEN", "a=b", "3.2 NM"]
    table = pd.DataFrame({"=name": pd.Series([*changed, *left], dtype=dtype), "score": -1.5})
    assert cells(as_csv(table, quoted)) == [
        ["'=name", "score"],
        *([f"'{text}", "-1.5"] for text in changed),
        *([text, "-1.5"] for text in left),
    ]


def test_only_a_file_that_is_not_ascii_opens_with_a_byte_order_mark():
    assert as_csv(pd.DataFrame({"name": ["SKAGEN"]})).encode() == b'name\n"SKAGEN"\n'
    accented = as_csv(pd.DataFrame({"name": ["ÆRØ"]})).encode()
    assert accented == b'\xef\xbb\xbfname\n"\xc3\x86R\xc3\x98"\n'
