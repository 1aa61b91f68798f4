"""Text that instruments, loggers and data frames write: its rows, its columns and its clock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unmod import io
from unmod.io._table import _cells, _layout, _rows

N = np.arange(1500)
LEFT, RIGHT = np.sin(0.37 * N).round(4), np.cos(0.11 * N + 1).round(4)
BOTH = np.column_stack([LEFT, RIGHT])


@pytest.fixture(params=[1 << 16, 700], ids=["one piece", "many pieces"])
def read(tmp_path, monkeypatch, request):
    monkeypatch.setattr(_cells, "_PIECE", request.param)

    def call(head, rows, **options):
        (tmp_path / "a.csv").write_text(head + "".join(f"{row}\n" for row in rows))
        return io.read(tmp_path / "a.csv", **options)

    return call


def same(capture, samples):
    np.testing.assert_array_equal(capture.samples, samples, strict=True)


def test_columns_that_are_named_by_number(read):
    table = "x-axis,2,1\nsecond,Volt,Volt\n", [f"{n}e-6,{LEFT[n]},{RIGHT[n]}" for n in N]
    same(read(*table), BOTH)
    same(read(*table, column="1"), RIGHT)
    same(read(*table, column=2), LEFT)


@pytest.mark.parametrize("held", [N < 3, N < 400, N > 900], ids=["3 rows", "early", "late"])
@pytest.mark.parametrize("row", ["{t},{a},{b}", "{t},{b},{a}"], ids=["last", "middle"])
def test_a_column_that_is_partly_empty(read, held, row):
    rows = [row.format(t=n / 100, a=LEFT[n], b=RIGHT[n] if held[n] else "") for n in N]
    capture = read(row.format(t="t", a="a", b="b") + "\n", rows, column=["a", "b"])
    same(capture, np.column_stack([LEFT, np.where(held, RIGHT, np.nan)]))


@pytest.mark.parametrize("head", ["t,a,note\n", ""])
@pytest.mark.parametrize("rest", ["", ","])
def test_remarks_in_the_first_rows(read, head, rest):
    capture = read(head, (f"{n / 100},{LEFT[n]}{',warming up' if n < 9 else rest}" for n in N))
    same(capture, LEFT)
    assert capture.notes == ("column 3 is not numbers, and was left out",)


def test_headers_that_pandas_numbers(read):
    same(read(",0\n", (f"{n},{LEFT[n]}" for n in N)), LEFT)
    same(read(",0,1\n", (f"{n},{LEFT[n]},{RIGHT[n]}" for n in N)), BOTH)


@pytest.mark.parametrize("name", ['"{}"', '"r{}"', "r{}"])
@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_row_names_that_the_header_leaves_out(read, name, separator):
    rows = (separator.join([name.format(n + 1), str(n / 8), str(LEFT[n])]) for n in N)
    capture = read(f'"t"{separator}"v"\n', rows, column="v")
    same(capture, LEFT)
    assert capture.rate == 8


@pytest.mark.parametrize("length", [5, 300])
@pytest.mark.parametrize(("first", "step"), [(1, 1), (0, 1), (501, 1), (1, 10)])
def test_a_short_header_that_fits_two_ways_names_nothing(read, first, step, length):
    table = "t v\n", [f"{first + step * n} {n / 8} {LEFT[n]}" for n in N[:length]]
    with pytest.raises(io.FileFormatError, match="no one column is 'v'"):
        read(*table, column="v")
    same(read(*table, column=3), LEFT[:length])


def test_a_short_header_over_times_that_it_does_not_name(read):
    table = "a b\n", [f"{n / 100} {LEFT[n]} {RIGHT[n]}" for n in N]
    with pytest.raises(io.FileFormatError, match="no one column is 'a'"):
        read(*table, column="a")
    same(read(*table), BOTH)


def test_a_short_header_over_ragged_rows(read):
    same(read("v\n", ["0,0", "1,ok", "2,10", "3,", "4", "2,nan"]), np.array([0.0, 1, 2, 3, 4, 2]))


def test_a_clock_keeps_its_name_under_a_short_header(read):
    capture = read("time_ms,v\n", (f"{10 * n},{LEFT[n]},0" for n in N), column="v")
    same(capture, LEFT)
    assert capture.rate == 100


@pytest.mark.parametrize("empty", [900, 60_000])
def test_more_empty_rows_than_full_ones(read, empty):
    same(read("t,v\n", [*(f"{n / 8},{LEFT[n]}" for n in N[:400]), *[","] * empty]), LEFT[:400])


@pytest.mark.parametrize("length", [2, 3, 5, 12, 20, 300, 1500])
def test_a_number_in_every_label(read, length):
    same(read("", (f"Sample {n}: {LEFT[n]}" for n in N[:length])), LEFT[:length])


@pytest.mark.parametrize(
    "form", ["I ({n}0) {tag}: adc={x}", "{n},{tag},{x}", "10:00:00.010 -> {tag} {x}"]
)
def test_tags_in_turn_are_not_one_channel(read, form):
    sides = ("left", LEFT), ("right", RIGHT)
    with pytest.raises(io.FileFormatError, match="take turns"):
        read("", (form.format(n=n, tag=tag, x=x[n]) for n in N for tag, x in sides))


def test_a_first_row_that_may_be_a_header_is_noted(read):
    assert "may be the header" in read("0,1\n", (f"{a},{b}" for a, b in BOTH)).notes[0]


def test_a_remark_may_be_a_number(read):
    remarks = {0: "gain 2", 3: "7"}
    same(read("t,a,note\n", (f"{n / 8},{LEFT[n]},{remarks.get(n, '')}" for n in N)), LEFT)


def test_numbers_above_the_data_are_accounted_for(read):
    capture = read("1500,2,0.01\n", (f"{n / 100},{LEFT[n]}" for n in N))
    same(capture, LEFT)
    assert capture.notes == ("the data start at line 2; the numbers above it were left out",)


@pytest.mark.parametrize("head", ["", "Run 12\n", "Points,300000\n# volts\n"])
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_one_long_row(read, head, separator):
    same(read(head, [separator.join(map(str, LEFT))]), LEFT)


def test_a_row_with_a_footer(read):
    same(read("", [",".join(map(str, LEFT[:40])), "end of data"]), LEFT[:40])


def test_a_row_whose_first_number_is_damaged(read):
    with pytest.raises(io.FileFormatError, match="line 1, cell 1"):
        read("", ["about " + ",".join(map(str, LEFT))])


def test_a_row_longer_than_any_line_of_a_table(read):
    same(read("", [",".join(map(str, LEFT.tolist() * 120))]), np.tile(LEFT, 120))


def test_a_row_with_a_name_and_an_empty_cell(read):
    capture = read("", [",".join(["volts", *("" if n == 9 else str(LEFT[n]) for n in N)])])
    same(capture, np.where(N == 9, np.nan, LEFT))
    assert capture.names == ("volts",)


@pytest.mark.parametrize("channels", [1, 2])
def test_labview_without_times(read, channels):
    def line(label, cell):
        return "\t".join([label, *[cell] * channels, "\n"])

    head = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\n"
    head += line("Samples", "1500") + line("X_Dimension", "Time") + line("X0", "0.0")
    head += line("Delta_X", "0.004") + line("***End_of_Header***", "")
    head += "\t".join(["X_Value", *"ab"[:channels], "Comment\n"])
    capture = read(head, ("\t" + "\t".join(map(str, row[:channels])) for row in BOTH))
    same(capture, BOTH[:, :channels].squeeze())
    assert (capture.rate, capture.names) == (250, ("a", "b")[:channels])


def test_comments_after_an_exclamation_mark(read):
    rows = (f"{1 + n / 8} 0.5 {LEFT[n]} ! point {n}\n! 50 0" for n in N)
    same(read("! a sweep\n# MHz S MA R 50\n", rows, column=3), LEFT)


def test_an_error_names_its_line_in_a_long_file(read):
    rows = (f"{n},{'oops' if n == 23_456 else n % 7}" for n in range(30_000))
    with pytest.raises(io.FileFormatError, match="line 23458: 'oops'"):
        read("n,v\n", rows)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("Time (msec)", 1e-3),
        ("time_microseconds", 1e-6),
        ("timeMillis", 1e-3),
        ("t [nsec]", 1e-9),
        ("Elapsed (min)", 60),
        ("hours", 3600),
        ("Time (ticks)", None),
        ("Frequency", None),
    ],
)
def test_units(read, name, seconds):
    capture = read(f"{name},v\n", (f"{n / 8},{LEFT[n]}" for n in N))
    assert capture.rate == (seconds and pytest.approx(8 / seconds))


@pytest.mark.parametrize("rate", [333, 440, 640, 860, 960, 990, 1400, 7000])
@pytest.mark.parametrize("dropped", [0, 30])
def test_rounded_times_are_not_drops(read, rate, dropped):
    kept = (N < 700) | (700 + dropped <= N)
    capture = read("t,v\n", (f"{n / rate:.3f},{LEFT[n]}" for n in N[kept]))
    missing = np.isnan(capture.samples)
    np.testing.assert_array_equal(capture.samples[~missing], LEFT[kept])
    assert abs(missing.sum() - dropped) <= (dropped > 0) * (1 + rate / 1000)
    assert capture.rate == pytest.approx(rate, rel=5e-3 if dropped else 1e-4)


def test_times_that_lose_a_digit(read):
    same(read("t,v\n", (f"{9.995 + n * 1e-5:.6g},{LEFT[n]}" for n in N)), LEFT)


@pytest.mark.parametrize(
    ("form", "lost"),
    [("{:.3f}", np.isin(N, [40, 500, 530, 1200])), ("{:.6f}", N % 100 == 50)],
    ids=["in the last digit", "at a steady pace"],
)
def test_single_drops_still_show(read, form, lost):
    capture = read("t,v\n", (f"{form.format(n / 1000)},{LEFT[n]}" for n in N[~lost]))
    same(capture, np.where(lost, np.nan, LEFT))
    assert capture.rate == 1000


def test_long_pauses_are_shortened_and_noted(read):
    times = N // 500 * 86_400 + N / 20
    capture = read("t,v\n", (f"{times[n]:.2f},{LEFT[n]}" for n in N))
    held = np.isfinite(capture.samples)
    np.testing.assert_allclose([capture.samples[held], capture.time[held]], [LEFT, times])
    assert (capture.rate, len(held)) == (20, 1500 + 2 * 1024)
    assert "shortened" in capture.notes[1]


CELLS = st.sampled_from(
    [
        "1",
        "-2.5",
        "3e2",
        " 4 ",
        "",
        "",
        "nan",
        "x",
        "#",
        "1,5",
        "1_0",
        '"7"',
        "+.5",
        "+-1",
        "1e",
        "1e999",
        "2 !",
    ]
)


@settings(max_examples=300, deadline=None)
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), min_size=1, max_size=3)
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (None, ".")]),
    st.sampled_from([(1, [0]), (2, [0, 1]), (2, [1]), (3, [0, 2])]),
)
def test_the_bulk_parser_agrees_with_the_careful_one(rows, dialect, shape):
    layout = _layout.Layout(_cells.Dialect(*dialect), *shape)
    text = "".join((dialect[0] or " ").join(row) + "\n" for row in rows)

    def outcome(parse):
        try:
            return str(parse(layout, text, 1).tolist())
        except io.FileFormatError as error:
            return str(error)

    assert outcome(_rows.parse_rows) == outcome(_rows._parse_by_cell)
