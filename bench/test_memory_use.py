"""Peak resident memory, each case in a process of its own. Linux only."""

import subprocess
import sys

import numpy as np
import pytest

import workloads
from corpus import phases

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PRELUDE = """
import re, numpy as np, unmod
def megabytes(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
"""
IN_MEMORY = """
folded = np.tile(np.load({period!r}).astype({dtype!r}), 100)
before = megabytes("VmRSS")
result = unmod.unfold(folded, {threshold}, workers={workers})
held = result.signal.nbytes + result.folds.nbytes + result.trusted.nbytes  # which sums the counts
print(megabytes("VmHWM") - before - held / 1e6, result.trusted[::97].mean())
"""
UNWRAP = """
values = np.load({source!r})
before = megabytes("VmRSS")
result = {module}.unwrap(values)
print(megabytes("VmHWM") - before, len(result) / 1e7)
"""
FROM_FILE = """
report = unmod.io.unfold_file({source!r}, {target!r}, dtype="float32", plot={plot!r})
print(megabytes("VmHWM"), report["trusted_fraction"])
"""
FROM_TEXT = """
samples = unmod.io.read({source!r}).samples
print(megabytes("VmHWM"), len(samples) / 1e7)
"""


def measure(code):
    output = subprocess.run([sys.executable, "-c", PRELUDE + code], check=True, capture_output=True)
    megabytes, trusted = output.stdout.split()
    assert float(trusted) > 0.9999
    return f"{float(megabytes):.0f} MB"


@pytest.mark.parametrize(
    ("dtype", "threshold", "workers"), [("float64", 32_768, 1), ("int16", None, 2)]
)
def test_beyond_input_and_output(figure, tmp_path, dtype, threshold, workers):
    np.save(tmp_path / "period.npy", workloads.period())
    code = IN_MEMORY.format(
        period=str(tmp_path / "period.npy"), dtype=dtype, threshold=threshold, workers=workers
    )
    given = "given" if threshold else "estimated"
    row = (
        f"10⁸ {dtype} samples, threshold {given}, `workers={workers}`: peak beyond input and output"
    )
    figure("Memory", row, measure(code))


@pytest.mark.parametrize("module", ["np", "unmod"])
@pytest.mark.parametrize("kind", ["weak carrier", "phase too fast for numpy"])
def test_unwrap(figure, tmp_path, kind, module):
    random = np.random.default_rng(0)
    fast = np.tile(workloads.period(), 10) * (np.pi / 32_768)
    values = phases.wrapped(phases.weak_carrier(random, 10**7)) if kind == "weak carrier" else fast
    np.save(tmp_path / "values.npy", values)
    peak = measure(UNWRAP.format(source=str(tmp_path / "values.npy"), module=module))
    column = "`numpy.unwrap`" if module == "np" else "`unmod.unwrap`"
    figure("Peak memory beyond 80 MB of input", f"A {kind}", peak, column)


def test_a_two_gigabyte_file(figure, tmp_path):
    names = {
        name: tmp_path / f"{name}.{suffix}"
        for name, suffix in [("source", "raw"), ("target", "npy"), ("plot", "png")]
    }
    try:
        with names["source"].open("wb") as file:
            for _ in range(500):
                workloads.period().astype("f4").tofile(file)
        peak = measure(FROM_FILE.format(**{name: str(path) for name, path in names.items()}))
    finally:
        for path in names.values():
            path.unlink(missing_ok=True)
    figure("Memory", "A 2 GB file to a file and a plot: peak of the whole process", peak)


def test_ten_million_rows_of_text(figure, tmp_path):
    path = tmp_path / "scope.csv"
    try:
        with path.open("w") as file:
            for million in range(10):
                file.write(workloads.scope_rows(million * 10**6, 10**6))
        row = (
            f"10⁷ rows of text, {path.stat().st_size / 1e6:.0f} MB, read: peak of the whole process"
        )
        figure("Memory", row, measure(FROM_TEXT.format(source=str(path))))
    finally:
        path.unlink()
