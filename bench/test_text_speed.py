"""Reading an oscilloscope's export, against pandas."""

import functools

import pandas
import pytest

import unmod
import workloads

FORMS = {
    "plain": lambda text: text,
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "one empty cell": lambda text: text.replace(workloads.scope_rows(0, 5).split()[-1], "4e-8,"),
}
READERS = {
    "`pandas.read_csv`": pandas.read_csv,
    "`io.read`": lambda path: unmod.io.read(path).samples,
}


@functools.cache
def export():
    return "t,v\n" + workloads.scope_rows(0, 10**6)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", FORMS)
def test_a_million_rows(timed, tmp_path, form, reader):
    path = tmp_path / "scope.csv"
    path.write_text(FORMS[form](export()))
    table = timed("Time for 10⁶ rows of text", form, reader, lambda: READERS[reader](path), 3)
    assert len(table) == 10**6
