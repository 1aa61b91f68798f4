"""Tables composed at random from what lies above, beside and below the rows, as text and sheets."""

import contextlib
import datetime
import os
import random

import numpy as np
import openpyxl
import pytest

from unmod import io

SEED = int(os.environ.get("UNMOD_SEED", "0"))
EVENING = datetime.datetime(2026, 3, 4, 23, 59, 50)
LEADS = {
    (): lambda n: [],
    ("time",): lambda n: [n / 250],
    ("index",): lambda n: [n],
    ("when",): lambda n: [EVENING + datetime.timedelta(seconds=n)],
    ("id",): lambda n: [f"S{n}"],
    ("sensor",): lambda n: ["probe"],
    ("X_Value",): lambda n: [None],
}
PREAMBLES = [
    [["Capture of the bench"]],
    [["Model", "DSO9"], ["Points", 40], ["Interval", 0.004]],
    [[f"Setting {letter}", n] for n, letter in enumerate("ABCDEFGHIJKL")],
    [["Date", "2026-03-04"], []],
    [["Range", "Offset"], [5, 0], []],
]
FOOTERS = [[], [], [["End of data"]], [[], ["Mean", 0.1], ["Max", 0.9]]]


def compose(choose):
    """The rows of a file, the names of its channels, and their samples."""
    lead, names = choose(list(LEADS)), ["left", "right", "U (V)"][: choose([1, 2, 3])]
    samples = np.sin(np.outer(np.arange(choose([40, 90])), [1.3, 1.9, 2.3][: len(names)])).round(4)
    rows = [[*LEADS[lead](n), *row] for n, row in enumerate(samples.tolist())]
    if (gap := choose([0, 1, 20, None])) is not None:
        samples[gap, -1], rows[gap][-1] = np.nan, "N/A"
    remarked = choose([0, 0, 3])
    for row in rows[:remarked]:
        row.append("warming up")
    above = [row for _ in range(choose([0, 1, 2])) for row in choose(PREAMBLES)]
    header = [*lead, *names, *["note"] * bool(remarked)]
    return [*above, header], rows, choose(FOOTERS), names, samples


def save(path, rows, choose):
    if path.suffix == ".csv":
        separator, decimal = choose([",.", ";,", ";.", "\t."])

        def spelled(cell):
            return str(cell).replace(".", decimal) if cell is not None else ""

        path.write_text("".join(separator.join(map(spelled, row)) + "\n" for row in rows))
    else:
        book, margin = openpyxl.Workbook(), [None] * choose([0, 2])
        for row in rows:
            book.active.append(margin + row)
        book.save(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_is_read_right_or_refused(tmp_path, suffix):
    choose, path, right = random.Random(SEED).choice, tmp_path / f"a{suffix}", 0
    for _ in range(150):
        above, rows, below, names, samples = compose(choose)
        save(path, above + rows + below, choose)
        with contextlib.suppress(io.FileFormatError):
            np.testing.assert_array_equal(io.read(path, column=names).samples, samples.squeeze())
            right += 1
    assert right >= 145


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("row", [1, 2, 6, 30])
@pytest.mark.parametrize("lead", list(LEADS)[1:-1], ids=str)
def test_text_in_an_early_row_costs_no_rows_above_it(tmp_path, suffix, row, lead):
    rows = [[*LEADS[lead](n), "fault" if n == row else n % 7 / 8] for n in range(40)]
    save(path := tmp_path / f"a{suffix}", [[*lead, "v"], *rows], lambda options: options[0])
    with pytest.raises(io.FileFormatError, match=f"(line|row) {row + 2}: 'fault'"):
        io.read(path)


@pytest.fixture
def read(tmp_path):
    def call(head, form, tail="", **options):
        rows = "".join(form.format(n=n, v=n % 7 / 8) + "\n" for n in range(40))
        (tmp_path / "a.csv").write_text(head + rows + tail)
        return io.read(tmp_path / "a.csv", **options)

    return call


VALUES = [n % 7 / 8 for n in range(40)]


@pytest.mark.parametrize(
    ("head", "form", "tail"),
    [
        ("v\n", "{v}", "40 rows written\n"),
        ("ADC,v\n", "ADC,{v}", ""),
        ("Gain,20\n# n,v\n", "{n},{v}", ""),
        (";n;v\n", ";{n};{v}", ""),
        ("id,v,\n", "S{n},{v},9", ""),
        ("t,v,note\n", '{n},{v},"gain 2 ! high"', ""),
    ],
    ids=[
        "a count",
        "a label on the header",
        "a comment",
        "a margin",
        "an unnamed column",
        "a quoted remark",
    ],
)
def test_what_lies_around_the_rows(read, head, form, tail):
    assert read(head, form, tail, column="v").samples.tolist() == VALUES


def test_a_first_row_that_counts_from_zero_is_no_header(read):
    assert read("t,a,b,c\n0,1,2,3\n", "1{n:02},{v},0,0", column="a").samples[0] == 1


def test_a_first_row_that_may_be_a_setting_is_noted(read):
    assert (
        "line 1 was read as samples, but may be a setting" in read("Gain,2\n", "S{n},{v}").notes[1]
    )
