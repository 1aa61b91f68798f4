import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.stats

import unmod
from unmod import validation


def without_time(records):
    return [{key: value for key, value in record.items() if key != "seconds"} for record in records]


def test_the_papers_central_result():
    methods = ["b2r2", "b2r2-pgd", "unfold", "chebyshev"]
    table = validation.sweep(methods, 6, [0.05, 0.2], 15, realisations=30)
    for record in table:
        if (record["method"], record["threshold"]) == ("chebyshev", 0.05):
            assert record["success_rate"] < 0.5
            assert record["mse_db"] > 0
        else:
            assert record["success_rate"] == 1
            assert record["mse_db"] == record["floor_db"] < -30
        assert record["wrong_but_ok"] == 0


def test_a_users_method_and_any_executor_give_the_same_numbers():
    def unwrap(folded, threshold, _oversampling):
        return np.unwrap(folded, period=2 * threshold)

    arguments = [unwrap, "b2r2"], [4, 40], 0.1, [5, 30]
    serial = validation.sweep(*arguments, realisations=13)
    with ThreadPoolExecutor(3) as pool:
        assert without_time(
            validation.sweep(*arguments, realisations=13, executor=pool)
        ) == without_time(serial)
    rates = {
        (r["oversampling"], r["snr_db"]): r["success_rate"]
        for r in serial
        if r["method"] == "unwrap"
    }
    assert (rates[4, 30], rates[40, 30]) == (0, 1)


def test_progress_bar(capsys):
    validation.sweep("b2r2", 6, 0.1, 30, realisations=2, progress=True)
    assert "record" in capsys.readouterr().err


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (7, 20), (250, 250)])
def test_wilson_interval_equals_scipys(successes, trials):
    expected = scipy.stats.binomtest(successes, trials).proportion_ci(method="wilson")
    assert validation.wilson_interval(successes, trials) == pytest.approx(tuple(expected), abs=1e-7)


def test_measures():
    assert validation.normalised_mse([1j, 0], [1j, 1]) == 0.5
    assert validation.fold_errors([2, 3, 3], [1, 2, 3]) == 2
    with pytest.raises(ValueError, match="shape"):
        validation.normalised_mse([1], [1, 2])
    with pytest.raises(ValueError, match="methods must be"):
        validation.sweep("b2r3", 6, 1, 1)


def test_records_go_to_csv_and_to_a_figure(tmp_path):
    table = validation.sweep({"=mine": unmod.b2r2}, 6, 0.1, [20, 30], realisations=2)
    validation.write_csv(table, tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [float(row["mse_db"]) for row in rows] == [record["mse_db"] for record in table]
    assert rows[0]["method"] == "'=mine"
    line = unmod.plot.sweep(table).axes[0].lines[0]
    assert line.get_ydata().tolist() == [record["mse_db"] for record in table]
