"""On a local cluster of two worker processes, the numbers equal the serial run's."""

import dask
import dask.array
import distributed
import numpy as np
import pytest

import records
import unmod
from unmod._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")

FOLDED = np.array([records.band(seed, 3000, 0.25, 15, 0.03).folded for seed in range(6)])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path_factory.mktemp("dask")),
    }
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def test_sweep(client):
    arguments = ["b2r2", "unfold"], [4, 6], 0.05, 12
    serial = unmod.validation.sweep(*arguments, realisations=12)
    spread = unmod.validation.sweep(*arguments, realisations=12, executor=client.get_executor())
    assert [record | {"seconds": 0} for record in spread] == [
        record | {"seconds": 0} for record in serial
    ]


@pytest.mark.parametrize("axis", [0, 1])
def test_array(client, axis):
    folded = FOLDED.astype("f4") if axis else FOLDED.T
    lazy = unmod.lazy.unfold(
        dask.array.from_array(folded, chunks={axis: 1000, 1 - axis: 2}), 1, axis=axis
    )
    assert lazy.signal.numblocks[1 - axis] == 3
    serial = unmod.unfold(folded, 1, axis=axis)
    for name, computed in zip(lazy._fields, dask.compute(*lazy), strict=True):
        np.testing.assert_array_equal(computed, getattr(serial, name), strict=True)


def test_nothing_is_computed_until_asked():
    def fail():
        raise RuntimeError("computed")

    lazy = unmod.lazy.unfold(dask.array.from_delayed(dask.delayed(fail)(), (2, 50), float), 1)
    with pytest.raises(RuntimeError, match="computed"):
        lazy.folds.compute(scheduler="synchronous")


def test_batch_of_files(client, tmp_path, capsys):
    inputs = [str(tmp_path / f"{index}.npy") for index in range(len(FOLDED))]
    for name, folded in zip(inputs, FOLDED, strict=True):
        np.save(name, folded)
    (tmp_path / "bad.wav").write_text("no audio")
    arguments = [
        "unfold",
        str(tmp_path / "bad.wav"),
        *inputs,
        "-o",
        str(tmp_path / "out"),
        "--threshold",
        "1",
    ]
    assert main([*arguments, "--scheduler", client.scheduler.address]) == 2
    assert "bad.wav" in capsys.readouterr().err
    outputs = [np.load(tmp_path / "out" / f"{index}.npy") for index in range(len(FOLDED))]
    np.testing.assert_array_equal(outputs, unmod.unfold(FOLDED, 1).signal)
