"""SigMF recordings, laid out as the specification allows."""

import json
import tarfile

import numpy as np
import pytest

from unmod import io

CODES = np.rint(20_000 * np.sin(0.3 * np.arange(600))).astype("<i2")


@pytest.fixture
def record(tmp_path):
    def call(data, captures=({"sample_start": 0},), name="a", **fields):
        def core(keys):
            return {f"core:{key}": value for key, value in keys.items()}

        (tmp_path / fields.get("dataset", f"{name}.sigmf-data")).write_bytes(bytes(data))
        head = core({"datatype": "ri16_le", "version": "1.2.0", **fields})
        meta = {"global": head, "captures": list(map(core, captures)), "annotations": []}
        (tmp_path / f"{name}.sigmf-meta").write_text(json.dumps(meta))
        return tmp_path / f"{name}.sigmf-meta"

    return call


@pytest.mark.parametrize(
    ("datatype", "data", "expected"),
    [
        ("ci16_le", CODES, CODES.reshape(-1, 2) @ [1, 1j] / 2**15),
        ("ri32_be", (CODES * np.int32(65_537)).astype(">i4"), CODES * 65_537.0 / 2**31),
        ("ru8", (CODES // 256 + 128).astype("u1"), CODES // 256 / 128),
        ("cf64_be", (CODES / 7).astype(">f8"), (CODES / 7).view(complex)),
    ],
)
def test_types_read_exactly(record, datatype, data, expected):
    capture = io.read(record(data, datatype=datatype, sample_rate=2e6))
    np.testing.assert_array_equal(capture.samples, expected)
    assert capture.rate == 2e6


def test_headers_and_trailers_are_skipped(record):
    data = b"abc" + bytes(CODES[:200]) + b"defgh" + bytes(CODES[200:]) + b"the end"
    captures = [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 200, "header_bytes": 5}]
    path = record(data, captures, dataset="a.dat", trailing_bytes=7, num_channels=1)
    np.testing.assert_array_equal(io.read(path).samples, CODES / 2**15)


@pytest.mark.parametrize("offset", [0, 5000])
def test_the_global_index_shows_dropped_samples(record, offset):
    captures = [
        {"sample_start": offset, "global_index": 9000},
        {"sample_start": offset + 100, "global_index": 9107},
    ]
    capture = io.read(record(CODES, captures, offset=offset))
    np.testing.assert_array_equal(capture.samples, np.insert(CODES / 2**15, [100] * 7, np.nan))
    assert "7 dropped samples" in capture.notes[0]


def test_archives(record, tmp_path):
    def packed():
        with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
            for path in tmp_path.glob("?.sigmf-*"):
                archive.add(path, f"{path.stem}/{path.name}")
        return tmp_path / "all.sigmf"

    record(CODES)
    np.testing.assert_array_equal(io.read(packed()).samples, CODES / 2**15)
    record(CODES[::-1], name="b")
    with pytest.raises(io.FileFormatError, match="2 recordings"):
        io.read(packed())


def test_a_bare_data_file_takes_a_dtype(record):
    path = record(CODES)
    path.unlink()
    np.testing.assert_array_equal(
        io.read(path.with_suffix(".sigmf-data"), dtype="<i2").samples, CODES
    )
    with pytest.raises(io.FileFormatError, match="give the dtype"):
        io.read(path.with_suffix(".sigmf-data"))


def test_the_dataset_is_never_written_over(record, tmp_path):
    path = record(CODES, dataset="a.npy")
    with pytest.raises(ValueError, match="never written over"):
        io.unfold_file(path, tmp_path / "a.npy", threshold=1)
    with pytest.raises(ValueError, match="written over the input"):
        io.unfold_files([path], tmp_path, threshold=1)
    assert (tmp_path / "a.npy").read_bytes() == bytes(CODES)
