r"""A coverage-guided fuzzer for the text reader. To run it, install atheris, and then::

    LD_PRELOAD=$(python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so \
        ASAN_OPTIONS=detect_leaks=0 python tests/fuzz/text_reader.py -max_len=400
"""

import io
import sys
import warnings

import atheris
import numpy as np

with atheris.instrument_imports(include=["unmod"]):
    from unmod.io import FileFormatError
    from unmod.io._source import Choice
    from unmod.io._table._cells import read_pieces
    from unmod.io._table._reader import read_table

# Whole tokens get a fuzzer into a table far sooner than single bytes do.
TOKENS = [
    *(b"\n", b"\r\n", b"\n", b",", b",", b";", b"\t", b" ", b'"', b"#", b"|", b"-", b"."),
    *(b"0", b"1", b"2", b"3.5", b"1,234", b"1e308", b"1e-320", b"nan", b"inf", b"9" * 400),
    *(b"time", b"ms", b"index", b"Increment", b"12:00:01", b"2024-01-01T00:00:00", b"\xb5", b"\0"),
    *(
        b" -> ",
        b"x:",
        b"y=",
        b"Total",
        b"4 Mar 2026",
        b"1700000000000000001",
        b"1700000000.0000001",
    ),
]


def read_one(data):
    """Any input must be read, or refused with a FileFormatError, and never warn."""
    mode, rest = data[:1] or b"\0", data[1:]
    if mode[0] % 2:
        rest = b"".join(TOKENS[byte % len(TOKENS)] for byte in rest)
    try:
        source = read_table(
            read_pieces(io.BytesIO(rest)), Choice(decimal=(None, None, ".", ",")[mode[0] // 2 % 4])
        )
    except FileFormatError:
        return
    assert source.read(0, source.frames).shape == (source.frames, len(source.names))
    assert source.frames > 0
    assert source.rate is None or 0 < source.rate < np.inf


if __name__ == "__main__":
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, read_one)
    atheris.Fuzz()
