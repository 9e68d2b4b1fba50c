"""cc2d estimate on a channel: its sweeps, results files, pictures and saved failures."""

import csv
import json
import pickle
import shlex
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from subruns import ROOT, started

import cc2d_gpu as cc

SAMPLES = ROOT / "tests" / "samples"
BCH = ["--code", "bch:n=63,distance=7", "--bounded"]
SWEEP = ["estimate", *BCH, "--channel", "bsc", "--sweep", "p=0.03,1e-3,1e-5", "-o", "r.csv"]
PRODUCT = ["--code", "product:field=16,shape=15x15,distances=3x3"]
ROUGH = ["estimate", *PRODUCT, "--channel", "symmetric:p=1e-4", "--max-arrays", 50_000, "-o", "r.csv"]


def rows():
    with open("r.csv") as file:
        return list(csv.DictReader(file))


def legend(*paths):
    return [text.get_text() for text in cc.Results.load(*paths).figure().axes[0].get_legend().get_texts()]


def test_a_sweep_counts_and_estimates_and_does_not_repeat_itself(cc2d):
    tasks = json.loads(cc2d(*SWEEP, "--plot", "r.png", "--json")[1])["tasks"]
    assert [task["method"] for task in tasks] == ["count", "whole", "whole"] and Path("r.png").exists()
    assert [task["rate"] for task in tasks] == pytest.approx(stats.binom.sf(3, 63, [0.03, 1e-3, 1e-5]), rel=0.4, abs=0)
    assert tasks[1]["decodes"] == tasks[2]["decodes"]  # they share one run
    stored = [record["rate"] for record in cc.Results.load("r.csv").records()]
    assert stored == pytest.approx([task["rate"] for task in tasks], rel=1e-5, abs=0)
    before = Path("r.csv").read_bytes()
    output = cc2d(*SWEEP)[1]
    assert Path("r.csv").read_bytes() == before and " count " in output and " whole " in output
    assert legend("r.csv")[1:] == ["counted", "estimated"]


@pytest.mark.slow
def test_one_run_gives_the_waterfall_and_the_floor():
    decoder = cc.Decoder(cc.Code.parse(PRODUCT[1]), locator="product")
    found = cc.collect_estimates(decoder, "erasure", sweep={"p": [0.2, 0.02, 0.005, 0.001]}).records()
    assert found[0]["rate"] == cc.simulate(decoder, "erasure:p=0.2", noise="fast").rate
    stalls = [455**2 * p**9 for p in (0.02, 0.005, 0.001)]
    assert all(0.6 < record["rate"] / rate < 1.6 for record, rate in zip(found[1:], stalls, strict=True))


def test_counts_and_estimates_share_a_file(cc2d):
    simulate = ["simulate", *SWEEP[1:], "--noise", "fast", "--max-arrays"]
    cc2d(*simulate, 300)
    cc2d(*SWEEP)
    assert cc2d(*simulate, 20_000, "--max-errors", 10**6)[::2] == (0, "")
    records = cc.Results.load("r.csv").records()
    assert [record["arrays"] for record in records] == [20_000] * 3 + [None] * 2
    assert cc2d("plot", "r.csv", "-o", "r.svg")[::2] == (0, "")
    assert "2 rows are left out" in cc2d("plot", "r.csv", "-o", "r.svg", "--y", "bits")[2]


def test_what_has_not_converged_says_so_everywhere(cc2d):
    status, output, errors = cc2d(*ROUGH)
    assert status == 0 and "not converged" in output and "not converged" in errors
    (row,) = rows()
    assert row["estimate"] == row["arrays"] == "" and float(row["unconverged_estimate"]) > 0
    (task,) = json.loads(cc2d("plot", "r.csv", "-o", "r.png", "--json")[1])["tasks"]
    assert task["rate"] is None and task["converged"] is False
    assert legend("r.csv")[-1].startswith("estimated, not converged")

    cc2d(*ROUGH)
    assert len(rows()) == 1
    cc2d(*ROUGH, "--max-arrays", "2e6")
    (record,) = cc.Results.load("r.csv").records()
    assert len(rows()) == 2 and record["converged"] and 1e-13 < record["rate"] < 3e-13


def test_the_stored_samples_open():
    with open(SAMPLES / "results-v5.csv") as file:
        cells = list(csv.DictReader(file))
    for found in (
        cc.Results.load(SAMPLES / "results-v5.csv"),
        pickle.loads((SAMPLES / "results-object-v2.pickle").read_bytes()),
    ):
        records = found.records()
        assert [record["converged"] for record in records] == [None, True, True, False]
        assert [record["rate"] for record in records[1:]] == [
            float(cells[1]["estimate"]),
            float(cells[2]["estimate"]),
            None,
        ]
        assert records[3]["unconverged_estimate"] == float(cells[3]["unconverged_estimate"])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"estimate": "0.00", "estimate_low": "0.00", "estimate_high": "0.00"}, "scientific notation"),
        ({"estimate": "0.5"}, "from estimate_low to estimate_high"),
        ({"unconverged_estimate": "1e-9"}, "not both"),
        ({"arrays": "100"}, "both counts and an estimate"),
        ({"method": "guess"}, "method must be one of"),
    ],
)
def test_a_damaged_estimate_names_its_line(cells, message, tmp_path):
    with open(SAMPLES / "results-v5.csv") as file:
        row = list(csv.DictReader(file))[1]
    with open(tmp_path / "r.csv", "w") as file:
        csv.writer(file).writerows([row, (row | cells).values()])
    with pytest.raises(ValueError, match=f"line 2.*{message}"):
        cc.Results.load(tmp_path / "r.csv")


def test_an_older_file_is_left_as_it_is(cc2d):
    shutil.copy(SAMPLES / "results-v4.csv", "r.csv")
    status, _, errors = cc2d(*SWEEP)
    assert status == 2 and "name a new file" in errors
    assert Path("r.csv").read_bytes() == (SAMPLES / "results-v4.csv").read_bytes()
    assert cc2d(*SWEEP[:-1], "new.csv")[0] == cc2d("plot", "r.csv", "new.csv", "-o", "r.png")[0] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--channel", "markov", "-o", "r.csv"], "has memory"),
        (["--channel", "bsc:p=0.1", "--plot", "r.png", "--y", "bits"], "no bit errors"),
        (["--p", 0.1, "--soft"], "--channel bsc:p=1e-3"),
        (["--p", 0.1, "--channel", "bsc:p=0.1"], "not allowed with"),
        ([], "is required"),
    ],
)
def test_refusals_leave_no_file(words, message, cc2d):
    status, _, errors = cc2d("estimate", "--code", "bch:n=15,distance=5", *words)
    assert status == 2 and message in errors and not list(Path().iterdir())


@pytest.mark.parametrize(
    "words",
    [
        [*PRODUCT, "--channel", "symmetric:p=0.001"],
        [*PRODUCT, "--channel", "symmetric:p=0.03"],
        [*PRODUCT, "--channel", "erasure:p=0.01"],
        ["--code", "product:field=2,shape=15x15,distances=3x3,first=1x1", "--channel", "awgn:ebn0=7", "--soft"],
    ],
    ids=["rare", "counted", "erasures", "soft"],
)
def test_saved_failures_replay_and_need_each_of_their_errors(words, cc2d):
    output = cc2d("estimate", "--max-arrays", 60_000, "--save-failures", "kept", *words)[1]
    assert cc2d(*shlex.split(output.partition("replay: cc2d ")[2]), "--status", "s.npy")[0] in (0, 1)
    saved = {path.suffixes[0][1:]: np.load(path) for path in Path("kept").glob("*.npy")}
    sent, received = saved["sent"], saved["received"]
    assert len(sent) == 16 and ((sent != saved["decoded"]).any(axis=(1, 2)) | (np.load("s.npy") > 2)).all()
    assert next(Path("kept").glob("*.png")).read_bytes().startswith(b"\x89PNG")

    code, is_soft = cc.Code.parse(words[1]), "--soft" in words
    erased = saved.get("erasures", np.zeros(sent.shape, bool))
    errors = np.nonzero(erased | ((received < 0 if is_soft else received) != sent))
    each, pattern = (np.arange(len(errors[0])), *errors[1:]), errors[0]
    mended, flags = received[pattern], erased[pattern]
    mended[each] = (1 - 2.0 * sent[errors]) * 4 * code.rate * 10**0.7 if is_soft else sent[errors]
    flags[each] = False
    result = cc.SoftDecoder(code).decode(mended) if is_soft else cc.Decoder(code).decode(mended, flags)
    assert result.ok.all() and np.array_equal(result.codewords, sent[pattern])


@pytest.mark.slow
def test_ctrl_c_ends_a_run_that_shows_its_progress():
    script = "import cc2d_gpu as cc; cc.estimate(cc.Decoder(cc.Code.parse('dvd')), 'symmetric:p=0.02', max_arrays=10**9"
    process = started("-c", f"{script}, threads=2, progress=True)")
    try:
        seen = ""
        while "chains of" not in seen:
            seen += (more := process.stderr.read(1))
            assert more, seen
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert errors.endswith("KeyboardInterrupt\n") and "Abandoned" not in errors
