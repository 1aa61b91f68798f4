"""Text as instruments and spreadsheets write it gives the clean file's result, or a message."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import records
from unmod import io

VOLTS = records.folded_from(records.tones(40)).folded.round(4)
ROWS = [(f"{n / 1000:.4f}", f"{value:.4f}") for n, value in enumerate(VOLTS)]
BODY = "".join(f"{time},{value}\n" for time, value in ROWS)
CLEAN = "time,volts\n" + BODY
BARE = "".join(f"{value}\n" for _, value in ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def with_line(text, index, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:index], line, *lines[index:]])


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "capture.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return io.read(path, **options)

    return call


TIMED = {
    "clean": CLEAN,
    "no header": BODY,
    "preamble": "Model,DSO 9\nPoints,40\nInterval,1e-3\n\n" + CLEAN,
    "numbers in the preamble": "40,1\n" + CLEAN,
    "comments": with_line("# made today\n; by me\n" + CLEAN, 20, "# marker, 1\n; 3, 4\n"),
    "header in a comment": "# time, volts\n" + BODY,
    "units row": "time,volts\n(s),V\n" + BODY,
    "numbered channel": "x-axis,1\nsecond,Volt\n" + BODY,
    "milliseconds": "Time,U\nms,V\n" + "".join(f"{n},{row[1]}\n" for n, row in enumerate(ROWS)),
    "increment": "X,CH1,Start,Increment,\nSequence,Volt,-2e-2,1.0e-3\n"
    + "".join(f"{n},{row[1]},\n" for n, row in enumerate(ROWS)),
    "settings beside the data": "".join(
        f"{('Record Length,40', 'Source,CH1', ',')[min(n, 2)]},,{t},{v},\n"
        for n, (t, v) in enumerate(ROWS)
    ),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank rows": with_line(CLEAN, 9, "\n,\n  \n") + "\n\n",
    "signed exponents": "t,v\n" + "".join(f"{float(t):+.4E},{float(v):+.4E}\n" for t, v in ROWS),
    "decimal commas": GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "quoted": "".join(f'"{a}","{b}"\n' for a, b in (line.split(";") for line in GERMAN.split())),
    "separator line": "sep=;\n" + GERMAN,
    "dates": "when,volts\n" + "".join(f"2024-05-01T12:00:0{t},{v}\n" for t, v in ROWS),
    "byte-order mark": BODY.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "code page 1252": ("Größe in µV\n" + CLEAN).encode("cp1252"),
    "code page 932": ("波形データ\n" + CLEAN).encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line break": CLEAN.rstrip(),
    "unicode minus": CLEAN.replace("-", "−"),
}
CUT_SHORT = {
    "in the first cell": CLEAN + "0.04",
    "after the separator": CLEAN + "0.0400,",
    "at the sign": CLEAN + "0.0400,-",
    "in the digits": CLEAN + "0.0400,-0.12",
}


@pytest.mark.parametrize("content", TIMED.values(), ids=TIMED)
def test_forms_with_a_time_column(read, content):
    capture = read(content)
    np.testing.assert_array_equal(capture.samples, VOLTS)
    assert capture.rate == 1000


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        "volts\n" + BARE,
        BARE.replace(".", ","),
        BARE.replace("\n", ",\n"),
        BARE.replace("\n", ","),
    ],
    ids=["bare", "header", "decimal commas", "trailing separators", "one row"],
)
def test_forms_of_one_column(read, content):
    capture = read(content)
    np.testing.assert_array_equal(capture.samples, VOLTS)
    assert capture.rate is capture.time is None


@pytest.mark.parametrize("content", CUT_SHORT.values(), ids=CUT_SHORT)
def test_a_last_line_cut_short_is_left_out_and_noted(read, content):
    capture = read(content)
    np.testing.assert_array_equal(capture.samples, VOLTS)
    assert "line 42, the last, is cut short" in capture.notes[0]


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "n/a"])
@pytest.mark.parametrize("row", [0, 7])
def test_empty_cells_are_missing_samples(read, cell, row):
    samples = read(CLEAN.replace(",".join(ROWS[row]), f"{ROWS[row][0]},{cell}")).samples
    np.testing.assert_array_equal(samples, np.where(np.arange(40) == row, np.nan, VOLTS))


def test_a_missing_time_changes_nothing(read):
    capture = read(GERMAN.replace("0,0000;", ";").replace("0,0120;", ";"))
    np.testing.assert_array_equal(capture.samples, VOLTS)
    assert capture.rate == 1000


def test_dropped_samples_become_nan(read):
    kept = np.delete(np.arange(40), [10, 25, 26])
    capture = read("index,code\n" + "".join(f"{n},{ROWS[n][1]}\n" for n in kept))
    assert np.flatnonzero(np.isnan(capture.samples)).tolist() == [10, 25, 26]
    assert (capture.rate, capture.time.tolist()) == (None, list(range(40)))
    assert "3 dropped samples in 2 places" in capture.notes[0]


def test_times_printed_with_too_few_digits_show_no_false_drops(read):
    capture = read("t,v\n" + "".join(f"{n / 3000:.3f},{n % 7}\n" for n in range(900)))
    assert capture.samples.shape == (900,)
    assert capture.rate == pytest.approx(3000, rel=0.005)


@pytest.mark.parametrize(
    "stamps",
    [["0", "1e-320", "2e-320"], ["2024-01-01T00:00:00.1.2"] * 3],
    ids=["an interval that is subnormal", "a malformed date"],
)
def test_an_absurd_time_column_gives_no_rate(read, stamps):
    capture = read(
        "t,v\n" + "".join(f"{t},{v}\n" for t, v in zip(stamps, [0.5, 0.1, 0.3], strict=True))
    )
    assert (capture.rate, capture.samples.tolist()) == (None, [0.5, 0.1, 0.3])


def test_columns(read):
    table = "t,CH1,CH2,truth\n" + "".join(f"{t},{v},{-float(v)},{9 * float(v)}\n" for t, v in ROWS)
    with pytest.raises(io.FileFormatError, match="1 't', 2 'CH1', 3 'CH2', 4 'truth'"):
        read(table)
    assert read(table, reference="truth", column="ch2").samples.tolist() == (-VOLTS).tolist()
    assert read(table, column=[2, "CH2"]).names == ("CH1", "CH2")
    with pytest.raises(io.FileFormatError, match="no one column is 'CH3'"):
        read(table, column="CH3")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(CLEAN, 20, "0.0185,oops\n"), "line 21: 'oops' is not a number"),
        (with_line(CLEAN, 1, "about 0.0,0.5\n"), "line 2: 'about 0.0'"),
        (with_line(BARE, 2, "oops\n"), "line 3: 'oops'"),
        (with_line(CLEAN, 3, "time,volts\n"), "line 4: 'time'"),
        (with_line(CLEAN, 20, "0.0185,1,2\n"), "line 21 has 3 cells"),
        ("5,25\n3,75\n4,5\n", r"line \d: .* may be one number or two"),
        ("a;b\n1,234;7\n2,500;8\n950;9\n3,100;6\n", "may be a fraction or thousands"),
        ("time\n1\n2\n3\n", "not clear which columns"),
        ("time,volts\n", "no columns of numbers"),
        ("", "empty"),
        (b"1\n2\n\x00\x01\x02\x03 and more of the same", "line 3 holds binary data"),
        (
            with_line(BARE, 30, "9" * 900_000 + "x\n"),
            "line 31: '999",
        ),  # hangs a backtracking pattern
        (with_line(CLEAN, 30, "1" + " " * 900_000 + "x,1\n"), "line 31: '1  "),
        ("1\n" + "2" * 1_100_000, "line 2 is over the limit"),
        (("1.5," * 300 + "\n") * 9, "9 rows of 300 columns"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(io.FileFormatError, match=f"capture.csv: .*{message}"):
        read(content)


def test_the_decimal_mark_can_be_given(read):
    assert read("5,25\n3,75\n4,5\n", decimal=",").samples.tolist() == [5.25, 3.75, 4.5]
    assert read("5,2\n3,5\n4,4\n", decimal=".").samples.tolist() == [[5, 2], [3, 5], [4, 4]]


@settings(max_examples=40)
@given(
    st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), min_size=3, max_size=30),
    st.sampled_from([".csv", ".tsv"]),
)
def test_what_we_write_reads_back_exactly(tmp_path_factory, values, suffix):
    path = tmp_path_factory.mktemp("text") / f"out{suffix}"
    samples = np.array([0.5, -0.5, *values, *[0.25] * len(values)])
    io.write(path, samples, time=np.arange(len(samples)) / 8)
    capture = io.read(path)
    np.testing.assert_array_equal(capture.samples, samples)
    assert capture.rate == 8


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=A1", "a;=A1", 'a",=A1'])
def test_column_names_cannot_become_formulas(tmp_path, name):
    io.write(tmp_path / "out.csv", VOLTS, names=[name])
    header = (tmp_path / "out.csv").read_text().splitlines()[0]
    assert header[0] not in "=+-@"
    assert not set(header) & set(',;\t"')
