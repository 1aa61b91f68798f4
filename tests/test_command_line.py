import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import soundfile

import records
import unmod
from unmod._cli import main
from unmod.io._run import _blocks

RECORD = records.band(0, 6000, 0.1, 12)
COMMAND = [sys.executable, "-m", "unmod"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", RECORD.folded)


@pytest.fixture
def report(capsys):
    def call(arguments, status=0):
        assert main(["unfold", *arguments.split(), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return call


def after(setup):
    """Code that runs the command line in a process that ``setup`` has prepared."""
    return f"import sys, unmod._cli; {setup}; sys.exit(unmod._cli.main())"


def files():
    return sorted(path.name for path in Path().iterdir())


def is_a_picture(path):
    return matplotlib.image.imread(path).std() > 0.05


def test_a_capture_needs_no_flags(capsys):
    truth = 1.7 * records.tones(5000, 8)
    adc = unmod.signals.ModuloADC(
        1.65, noise=0.02, offset=1.6, step_error=0.03, hysteresis=0.04, mid_fold=0.005
    )
    samples = adc.sample(truth, seed=0)
    kept = np.delete(np.arange(5000), [2000, 2001])
    table = np.column_stack([np.arange(5000) * 2e-6, samples.folded])[kept]
    np.savetxt("capture.csv", table, "%+.5E", ",", header="Scope,2000\nTime,CH1\ns,V", comments="")

    assert main(["unfold", "capture.csv", "-o", "out.csv", "--plot", "out.png"]) == 3
    said = capsys.readouterr().out
    assert all(
        part in said for part in ("500000 Hz", "(estimated)", "2 dropped", "untrusted samples: ")
    )
    assert Path("out.csv").read_text().startswith("Time (s),CH1 (V)\n")
    times, values = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(times, table[:, 0], rtol=1e-5)
    assert abs(values - 1.6 - truth[kept])[~samples.spoiled[kept]].max() < 0.12
    assert is_a_picture("out.png")

    main(["unfold", "capture.csv", "-o", "out.csv", "--fill"])
    assert abs(np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1] - 1.6 - truth).max() < 0.3


@pytest.mark.parametrize(
    "method", ["auto", "b2r2", "b2r2 --solver pgd", "differences", "chebyshev"]
)
def test_fold_then_unfold_audio(report, method, capsys):
    truth = records.burst(0, 12, 1, 300).signal
    soundfile.write("true.wav", np.column_stack([truth, -truth]), 24_000, "FLOAT")
    assert (
        main(
            [
                "fold",
                "true.wav",
                "-o",
                "in.wav",
                "--threshold",
                "0.05",
                "--bits",
                "12",
                "--snr",
                "50",
            ]
        )
        == 0
    )
    assert abs(soundfile.read("in.wav")[0]).max() < 0.051
    capsys.readouterr()
    result = report(
        f"in.wav -o out.wav --threshold 0.05 --bandwidth 1000 --lowpass --method {method}"
    )
    assert (result["version"], result["ok"], result["oversampling"], result["channels"]) == (
        1,
        True,
        12,
        2,
    )
    np.testing.assert_allclose(soundfile.read("out.wav")[0][:, 1], -truth, atol=2e-4)


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_16", 16), ("PCM_24", 24)])
def test_overflowed_audio_is_restored_exactly(report, subtype, bits):
    codes = np.rint(RECORD.signal * 2 ** (bits - 1)).astype(np.int64)
    soundfile.write("in.wav", (codes << (32 - bits)).astype("i4"), 48_000, subtype)
    assert report("in.wav -o out.wav")["threshold"] == 1
    np.testing.assert_array_equal(soundfile.read("out.wav")[0] * 2 ** (bits - 1), codes)


def test_reference(report):
    np.savez("in.npz", folded=RECORD.folded + 5, truth=RECORD.signal + np.resize([0.1, -0.1], 6000))
    compared = report("in.npz -o out.npy --reference truth --threshold 1")["reference"]
    assert (compared["wrong"], compared["compared"]) == (0, 6000)
    assert (compared["offset"], compared["rms_error"]) == pytest.approx((5, 0.1))
    assert compared["mse_db"] == pytest.approx(
        10 * np.log10(0.01 / np.mean(RECORD.signal**2)), abs=0.05
    )


@pytest.mark.parametrize("shape", ["stationary", "ramp"])
def test_long_files_go_through_in_blocks(report, monkeypatch, shape):
    monkeypatch.setattr(_blocks, "BLOCK", 20_000)
    truth = np.column_stack([records.band(seed, 47_000, 0.1, 12).signal for seed in range(2)])
    truth += 0.3 * np.arange(47_000)[:, None] * (shape == "ramp")
    folded = unmod.fold(truth, 1)
    folded[18_700:18_900, 0] = np.nan
    np.save("in.npy", folded)
    result = report("in.npy -o out.npy --plot out.png", status=3)
    assert (result["threshold"], result["untrusted"]) == (1, [[18_700, 18_900]])
    error = np.load("out.npy") - truth
    assert np.ptp(error[:, 1]) + np.ptp(error[:18_700, 0]) + np.ptp(error[18_900:, 0]) < 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv -o out.csv", "absent.csv: No such file"),
        ("in.npy -o in.npy", "never written over"),
        ("in.npy -o ./link.npy", "never written over"),
        ("in.npy -o out.flac", "cannot hold"),
        ("in.npy -o out.raw --output-dtype int8", "int8 cannot hold"),
        ("in.npy -o nowhere/out.npy", "nowhere/out.npy: No such file"),
        ("in.npy -o out.npy --plot out.doc", "suffix"),
        ("in.npy -o out.npy --threshold -1", "threshold must be"),
        ("in.npy -o out.npy --method b2r2", "needs the oversampling"),
        ("in.npy -o out.npy --bandwidth 100", "needs the sample rate"),
        ("in.npy -o out.npy --bandwidth 100 --rate 150", "below half the rate"),
        ("in.npy link.npy -o out.npy", "need a folder"),
        ("in.npy -o out.npy --suffix csv", "need a folder"),
        ("in.npy -o .", "written over the input"),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(capsys, arguments, message):
    os.link("in.npy", "link.npy")
    assert main(["unfold", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert files() == ["in.npy", "link.npy"]
    np.testing.assert_array_equal(np.load("in.npy"), RECORD.folded)


def test_one_bad_file_does_not_stop_the_rest(report):
    Path("bad.csv").write_text("nothing here\n")
    np.save("other.npy", -RECORD.folded)
    results = report("in.npy bad.csv other.npy -o out --suffix csv --jobs 2", status=2)
    assert ["error" in result for result in results] == [False, True, False]
    np.testing.assert_allclose(np.loadtxt("out/other.csv", skiprows=1), -RECORD.signal)


def test_a_live_pipe_answers_before_its_input_ends():
    arguments = [*COMMAND, "unfold", "-", "-o", "-", "--dtype", "float32", "--threshold", "1"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(60, process.kill)
        watchdog.start()
        data = RECORD.folded.astype("f4").tobytes()
        process.stdin.write(data[:16_001])
        process.stdin.flush()
        early = process.stdout.read(4 * (4000 - unmod.Stream(1).latency))
        process.stdin.write(data[16_001:])
        process.stdin.close()
        output = early + process.stdout.read()
        watchdog.cancel()
    assert process.returncode == 0
    assert np.ptp(np.frombuffer(output, "f4") - RECORD.signal) < 1e-5


@pytest.mark.parametrize("target", ["-", "out.npy"])
def test_text_through_a_pipe(target):
    text = "n;v\r\n" + "".join(f"{n};{v:.6f}\r\n" for n, v in enumerate(RECORD.folded)) + "60"
    done = subprocess.run(
        [*COMMAND, "unfold", "-", "-o", target], input=text.encode(), capture_output=True
    )
    assert done.returncode == 0
    values = (
        np.load(target)
        if target != "-"
        else np.loadtxt(done.stdout.splitlines(), delimiter=",", skiprows=1)[:, 1]
    )
    assert np.ptp(values - RECORD.signal) < 1e-5


@posix_only
@pytest.mark.parametrize("name", ["out.csv", "out.wav", "out.npy", "out.npz", "out.mat"])
def test_a_full_disk_leaves_the_old_file(name):
    Path(name).write_text("old")
    limited = after("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (9000, 9000))")
    arguments = [
        sys.executable,
        "-B",
        "-c",
        limited,
        "unfold",
        "in.npy",
        "-o",
        name,
        "--rate",
        "8000",
    ]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert (files(), Path(name).read_text()) == (["in.npy", name], "old")


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_file(number):
    np.save("in.npy", np.random.default_rng(0).uniform(-1, 1, 1 << 21))
    # A test runner started in the background passes SIGINT on as ignored.
    listening = after("import signal as s; s.signal(s.SIGINT, s.default_int_handler)")
    arguments = [
        sys.executable,
        "-c",
        listening,
        "unfold",
        "in.npy",
        "-o",
        "out.npy",
        "--threshold",
        "1",
        "--paths",
        "4096",
    ]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        while (
            process.poll() is None and sum(path.stat().st_size for path in Path().glob(".*")) == 0
        ):
            time.sleep(0.02)
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, files()) == (128 + number, ["in.npy"])


@posix_only
@pytest.mark.parametrize("send", ["kill", "killpg"], ids=["to the parent", "to the group"])
def test_termination_stops_every_job(send):
    for name in "abc":  # each would take many minutes
        np.save(name, np.random.default_rng(0).uniform(-1, 1, 1 << 21))
    arguments = [
        "unfold",
        "a.npy",
        "b.npy",
        "c.npy",
        "-o",
        "out/",
        "--threshold",
        "1",
        "--paths",
        "4096",
        "--jobs",
        "2",
    ]
    with subprocess.Popen(
        COMMAND + arguments, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while (
            process.poll() is None and sum(p.stat().st_size > 0 for p in Path().glob("out/.*")) < 2
        ):
            time.sleep(0.02)
        getattr(os, send)(process.pid, signal.SIGTERM)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, list(Path("out").iterdir())) == (143, [])


@posix_only
def test_a_worker_ends_even_if_its_task_swallows_the_termination():
    script = """
import contextlib, signal
from unmod._cli.common import _in_worker
def task():
    with contextlib.suppress(SystemExit):
        signal.raise_signal(signal.SIGTERM)
_in_worker(task)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 143


@posix_only
def test_a_termination_that_lands_in_a_finaliser_is_not_lost():
    script = """
import signal, time
from unmod._cli.common import unwinding_on_termination
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
with unwinding_on_termination():
    Doomed()
    for _ in range(1000):
        time.sleep(0.02)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (143, b"")


def test_period_and_anchor(report):
    angles = 350 + 7.0 * np.arange(300)
    np.save("in.npy", angles % 360)
    assert report("in.npy -o out.npy --period 360 --anchor first")["threshold"] == 180
    np.testing.assert_array_equal(np.load("out.npy"), angles)


def test_demo(capsys):
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.count(" 0 wrong fold counts") == 2
    assert is_a_picture("unmod-demo.png")


def test_reproduce():
    assert main(["reproduce", "-o", "figures", "--realisations", "1", "--jobs", "1"]) == 0
    for name in ("error_against_oversampling", "error_against_snr", "example_waveforms"):
        assert is_a_picture(f"figures/{name}.png")
        assert "b2r2-pgd" in Path(f"figures/{name}.csv").read_text()


def test_a_plot_of_a_long_record_keeps_its_peak_and_shades_one_bad_sample():
    signal = np.zeros(3_000_000)
    signal[:6000] = RECORD.signal * np.hanning(6000)
    folded = unmod.fold(signal, 1)
    folded[2_000_000] = np.nan
    recovered = unmod.plot.recovery(folded, unmod.unfold(folded, 1), rate=1000).axes[1]
    assert len(recovered.lines[0].get_ydata()) <= 3000
    assert recovered.lines[0].get_ydata().max() == pytest.approx(signal.max())
    (shaded,) = recovered.collections[0].get_paths()
    assert shaded.get_extents().x0 == pytest.approx(2000, abs=2)
