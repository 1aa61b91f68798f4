"""Arrays, several converters and marks through files, and HDF5."""

import json

import h5py
import matplotlib.image
import numpy as np
import pytest

import records
import unmod
from unmod._cli import main

N = np.arange(900)
SIGNAL = 4 * np.sin(0.11 * N)
FOLDED = records.folded_from(SIGNAL).folded


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def unfold(arguments):
    return main(["unfold", *arguments.split()])


def test_joint_from_a_dataset_with_channels_in_rows_to_another_and_a_picture():
    signal = 20 * unmod.signals.sensor_array(500, 1, seed=0)
    with h5py.File("in.h5", "w") as file:
        file["run/strain"] = records.folded_from(signal).folded
        file["run/other"] = np.zeros(7)
        file["run"].attrs["sample_rate"] = 100
    with h5py.File("out.h5", "w") as file:
        file["kept"] = [1, 2]
    options = "--variable /run/strain --time-axis 1 --threshold 1 --joint --paths 8 --plot out.png"
    assert unfold(f"in.h5 -o out.h5 --output-variable a/b {options}") == 0
    with h5py.File("out.h5") as file:
        np.testing.assert_allclose(file["a/b"], signal.T, atol=1e-9)
        assert (file["a/b"].attrs["rate"], list(file["kept"])) == (100, [1, 2])
    assert matplotlib.image.imread("out.png").std() > 0.05


def test_fuse_takes_a_threshold_for_each_column(capsys):
    table = np.c_[N / 1000, FOLDED, records.folded_from(SIGNAL + 0.1, 1.75).folded, SIGNAL]
    np.savetxt("in.csv", table, delimiter=",", header="t,a,b,truth", comments="")
    options = "--fuse --threshold 1 --threshold 1.75"
    assert unfold(f"in.csv -o out.csv {options} --reference truth --json --plot o.png") == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["thresholds"], report["reference"]["wrong"]) == ([1, 1.75], 0)
    assert report["offsets"] == pytest.approx([-0.05, 0.05])
    np.testing.assert_allclose(unmod.io.read("out.csv").samples, SIGNAL + 0.05, atol=1e-9)
    assert unfold(f"in.csv -o out.csv {options}") == 2
    assert "a threshold for each column, but has 2 for" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["signs.csv", "bits.csv", "bits.npz", "bits.h5"])
def test_marks_from_a_column_or_a_variable(kind):
    record = records.folded_from(-1.4 * N + 0.1)
    marks = np.diff(record.folds, prepend=0)
    marks = marks != 0 if kind.startswith("bits") else marks
    if kind.endswith("csv"):
        np.savetxt(kind, np.c_[marks, record.folded], delimiter=",", header="fold,v", comments="")
    elif kind.endswith("npz"):
        np.savez(kind, v=record.folded, fold=marks)
    else:
        with h5py.File(kind, "w") as file:
            file.update(v=record.folded, fold=marks)
    assert unfold(f"{kind} -o out.npy --threshold 1 --marks fold --anchor first") == 0
    np.testing.assert_allclose(np.load("out.npy"), record.signal)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fuse --threshold 1", "a threshold for each column"),
        ("--joint --marks 2", "each go alone"),
        ("--marks 2 --threshold 1", "marks must be bools, or -1, 0 and 1"),
        ("--output-variable x", "only an HDF5 file"),
    ],
)
def test_errors_name_the_rule(options, message, capsys):
    np.save("in.npy", np.c_[FOLDED, FOLDED])
    assert unfold(f"in.npy -o out.npy {options}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("variable", [None, "deep/down"])
@pytest.mark.parametrize("samples", [SIGNAL, np.outer(SIGNAL, [1, 1j]), N.astype("i2")])
def test_hdf5_round_trip(samples, variable):
    unmod.io.write("a.h5", samples, rate=250, time=N / 250, variable=variable)
    capture = unmod.io.read("a.h5")
    np.testing.assert_array_equal(capture.samples, samples)
    np.testing.assert_array_equal(capture.time, N / 250)
    assert capture.rate == 250


def test_hdf5_never_reaches_into_another_file_nor_replaces_a_group():
    unmod.io.write("other.h5", SIGNAL, variable="g/x")
    with h5py.File("a.h5", "w") as file:
        file["link"] = h5py.ExternalLink("other.h5", "/g")
        file["g/x"] = SIGNAL
    with pytest.raises(unmod.io.FileFormatError, match="no variable is 'link/x'"):
        unmod.io.read("a.h5", variable="link/x")
    for variable, message in [
        ("link/x", "through a link"),
        ("g", "is a group"),
        ("g/x/y", "under a dataset"),
    ]:
        with pytest.raises(ValueError, match=message):
            unmod.io.write("a.h5", FOLDED, variable=variable)
    for name in ("a.h5", "other.h5"):
        np.testing.assert_array_equal(unmod.io.read(name, variable="g/x").samples, SIGNAL)


@pytest.mark.parametrize("name", ["a.npy", "a.h5", "a.csv"])
def test_more_than_256_channels(name):
    signal = np.outer(SIGNAL[:300], np.linspace(0.8, 1, 300))
    unmod.io.write(name, records.folded_from(signal).folded)
    assert unfold(f"{name} -o out.npy --threshold 1 --workers 2 --anchor first") == 0
    np.testing.assert_allclose(np.load("out.npy"), signal, atol=1e-9)


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_on_its_side_needs_its_time_axis(order):
    rows = np.asarray(np.outer([1, 2, 3], SIGNAL), order=order)
    np.save("a.npy", rows)
    with pytest.raises(unmod.io.FileFormatError, match="give a time axis of 1"):
        unmod.io.read("a.npy")
    np.testing.assert_array_equal(unmod.io.read("a.npy", time_axis=1).samples, rows.T)
    np.testing.assert_array_equal(unmod.io.read("a.npy", time_axis=0).samples, rows)
