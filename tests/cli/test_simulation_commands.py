"""simulate, plot and estimate, and their results files."""

import csv
import io
import json
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
from subruns import started, wait_until

import cc2d_gpu as cc
from cc2d_gpu._simulation import curves, plots, results

SAMPLE = Path(__file__).parents[1] / "samples" / "results-v1.csv"
SAMPLE_2 = SAMPLE.with_name("results-v2.csv")
WORDS = ["simulate", "--code", "bch:n=15,distance=5", "--channel", "symmetric:p=0.02", "-o", "r.csv"]


def totals(path):
    return [(point.code, point.channel, point.tally) for point in curves.points(results.read(path).rows)]


def resaved(delimiter=",", decimal=".", newline="\n", encoding="utf-8", title=""):
    text = io.StringIO()
    rows = [[*row[:7], row[7].replace(".", decimal), *row[8:]] for row in csv.reader(SAMPLE.read_text().splitlines())]
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return (title + text.getvalue()).encode(encoding)


def test_the_stored_sample_opens():
    with SAMPLE.open() as file:
        arrays = sum(int(row["arrays"]) for row in csv.DictReader(file))
    found = totals(SAMPLE)
    assert len(found) == 4 and sum(tally.arrays for *_, tally in found) == arrays


@pytest.mark.parametrize(
    "data",
    [
        resaved(encoding="utf-8-sig", newline="\r\n"),
        resaved("\t", encoding="utf-16", newline="\r\n"),
        resaved(";", ",", title="Study 7;;;\n\n"),
        resaved(",", ",", "\n\n"),
        resaved(" ").rstrip(),
    ],
    ids=range(5),
)
def test_a_resaved_file_reads_the_same_and_resumes(data, cc2d):
    Path("r.csv").write_bytes(data)
    assert totals("r.csv") == totals(SAMPLE)
    assert cc2d(*WORDS, "--max-arrays", 50_000, "--max-errors", 10**6)[0] == 0
    assert Path("r.csv").read_bytes().startswith(data)
    assert totals("r.csv")[:3] == totals(SAMPLE)[:3] and totals("r.csv")[3][2].arrays == 50_000


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1.000", "line 2.*thousands"),
        ("-3", "line 2.*count"),
        ("0", "line 2.*cannot come from"),
        ("4,5", "line 2.*cells"),
    ],
)
def test_a_doubtful_count_names_its_line(cell, message):
    with pytest.raises(ValueError, match=message):
        results.parse(",".join(results.REQUIRED) + f"\na,b,c,{cell},1,0,0,0.1\n", "r.csv")


def test_a_row_of_totals_is_not_taken_for_a_task():
    with pytest.raises(ValueError, match=r"line 10.*totals"):
        results.parse(SAMPLE.read_text() + "Total,,,62457,177,40,605,0.1,,,,,\n", "r.csv")


def test_the_command_counts_as_the_function_does_and_does_not_repeat_itself(cc2d):
    cc2d(*WORDS, "--max-errors", 10)
    cc2d(*WORDS, "--max-errors", 400)
    before = Path("r.csv").read_bytes()
    assert cc2d(*WORDS, "--max-errors", 400)[0] == 0 and Path("r.csv").read_bytes() == before
    assert totals("r.csv")[0][2] == cc.simulate(cc.Decoder(cc.Code.bch(15, 5)), "symmetric:p=0.02", max_errors=400)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_counts(how, cc2d):
    words = [*WORDS, "--max-errors", "1e9", "--max-arrays"]
    process = started("-m", "cc2d_gpu", *words, "1e12")
    try:
        wait_until(lambda: Path("r.csv").exists() and Path("r.csv").read_text().count("\n") > 1)
        assert "another run" in cc2d(*words, 10)[2]
    finally:
        process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    with open("r.csv", "a") as file:
        file.write('"bch:n=15,distance=5",auto,symmetric:p=0.02,99')  # as if the kill had come within a write
    goal = totals("r.csv")[0][2].arrays + 50_000
    assert cc2d(*words, goal)[0] == 0
    assert totals("r.csv")[0][2] == cc.simulate(cc.Decoder(cc.Code.bch(15, 5)), "symmetric:p=0.02", 1, None, goal)


def test_another_file_is_never_appended_to(cc2d):
    Path("r.csv").write_text("name,age\nx,3\n")
    status, _, errors = cc2d(*WORDS)
    assert status == 2 and "not a results file" in errors and Path("r.csv").read_text() == "name,age\nx,3\n"


def test_sweeps(cc2d):
    channels = ["--channel", "bsc+erasure:p=0.1", "awgn", "--sweep", "p=0.1,0.2", "--sweep", "EbN0=1:2:0.5"]
    found = json.loads(cc2d(*WORDS[:3], *channels, "-o", "r.csv", "--max-arrays", 10, "--json")[1])
    expected = ["bsc:p=0.1+erasure:p=0.1", "bsc:p=0.2+erasure:p=0.1", "awgn:ebn0=1", "awgn:ebn0=1.5", "awgn:ebn0=2"]
    assert [task["channel"] for task in found["tasks"]] == expected
    assert "no channel has" in cc2d(*WORDS, "--sweep", "rate=1,2")[2]


def test_saved_failures_replay(cc2d):
    output = cc2d(*WORDS[:4], "symmetric:p=0.1+erasure:p=0.1", "-o", "r.csv", "--bounded", "--save-failures", "kept")[1]
    words = shlex.split(output.partition("replay: cc2d ")[2])
    assert "--bounded" in words and cc2d(*words, "--status", "s.npy")[0] == 1
    sent, decoded = (np.load(next(Path("kept").glob(f"*.{name}.npy"))) for name in ("sent", "decoded"))
    assert len(sent) == 100 and ((sent != decoded).any(axis=(1, 2)) | (np.load("s.npy") > 2)).all()


def test_a_users_text_stays_text(cc2d):
    names = ["=cmd(1).json", r"_$\frac{$ x.json"]
    for name, code in zip(names, ("example", "bch:n=7,distance=3"), strict=True):
        Path(name).write_text(cc.Code.parse(code).to_json())
    assert cc2d("simulate", "--code", *names, *WORDS[3:])[0] == 0
    assert Path("r.csv").read_text().splitlines()[1].startswith("'=cmd")
    assert cc2d("plot", "r.csv", "-o", "c.png")[0] == 0
    legend = plots.curves_figure(curves.points(results.read("r.csv").rows), None).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == names


def test_plot_adds_rows_up_and_counts_repeats_once(cc2d):
    status, output, errors = cc2d("plot", SAMPLE, SAMPLE, "-o", "c.png", "--json")
    assert status == 0 and "count once" in errors and Path("c.png").read_bytes().startswith(b"\x89PNG")
    assert [task["arrays"] for task in json.loads(output)["tasks"]] == [tally.arrays for *_, tally in totals(SAMPLE)]
    axes = plots.curves_figure(curves.points(results.read(SAMPLE).rows), None).axes[0]
    assert axes.get_yscale() == "log" and axes.get_xlabel() == "p"
    assert axes.lines[0].get_ydata().tolist() == [tally.rate for *_, tally in totals(SAMPLE)[:2]]


def test_estimate(cc2d):
    found = json.loads(
        cc2d("estimate", "--code", "example", "--p", "1e-6", "0.5", "--bounded", "--max-arrays", 500, "--json")[1]
    )
    assert [entry["rate"] for entry in found["estimates"]] == pytest.approx([190e-12, 1 - 21 / 2**20], rel=1e-4, abs=0)


def test_a_sweep_ends_at_its_first_clean_point(cc2d):
    channels = ["--channel", "weight", "bsc:p=0", "--sweep", "erasures=0,2", "--sweep", "errors=3,2,1,0"]
    found = json.loads(cc2d(*WORDS[:3], *channels, "-o", "r.csv", "--max-arrays", 200, "--until-clean", "--json")[1])
    ran = [(3, 0), (2, 0), (3, 2), (2, 2), (1, 2)]
    assert [task["channel"] for task in found["tasks"]] == [
        *map(str, (cc.channels.Weight(*one) for one in ran)),
        "bsc:p=0",
    ]
    assert (
        "most noise to the least"
        in cc2d(*WORDS[:4], "bsc", "--sweep", "p=0,0.1", "--until-clean", "--max-arrays", 9, "-o", "r.csv")[1]
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--until-clean"], "add a --sweep"),
        (["--y", "bits"], "add --plot"),
        (["--plot", "c.jpg"], "must be one of"),
        (["--plot", "nowhere/c.png"], "no folder nowhere"),
        (["--plot", "c.png", "--y", "bits", "--code", "example"], "GF(2^m)"),
        (["--soft"], "gives no LLRs"),
    ],
)
def test_options_are_refused_before_the_run(flags, message, cc2d):
    status, _, errors = cc2d(*WORDS, *flags)
    assert status == 2 and message in errors and not Path("r.csv").exists()


def test_bit_errors_of_version_1_stay_unknown(cc2d):
    Path("r.csv").write_bytes(SAMPLE.read_bytes())
    status, output, errors = cc2d(*WORDS, "--max-arrays", 50_000, "--max-errors", 10**6, "--json")
    assert status == 0 and "version 1" in errors and json.loads(output)["tasks"][0]["bit_errors"] is None
    assert all(line.endswith(",1") for line in Path("r.csv").read_text().splitlines()[1:])
    assert {tally.bit_errors for *_, tally in totals("r.csv")} == {None}
    status, _, errors = cc2d("plot", "r.csv", "--y", "bits", "-o", "c.png")
    assert status == 2 and "no bit errors" in errors and not Path("c.png").exists()


def test_a_users_own_column_in_version_1_is_not_taken_for_ours():
    header, *lines = SAMPLE.read_text().splitlines()
    for added, cells in (("bit_errors", "many"), ("bit_errors,message_bits", "9,1")):
        text = "\n".join([f"{header},{added}", *(f"{line},{cells}" for line in lines), ""])
        assert results.parse(text, "r.csv").rows == results.read(SAMPLE).rows


def test_the_sample_of_version_2_plots_its_bits_beside_uncoded_bpsk(cc2d):
    with SAMPLE_2.open() as file:
        rows = [row for row in csv.DictReader(file) if row["decoder"] == "auto" and row["channel"] == "awgn:ebn0=4"]
    expected = sum(int(row["bit_errors"]) for row in rows) / (7 * sum(int(row["arrays"]) for row in rows))
    status, output, errors = cc2d("plot", SAMPLE, SAMPLE_2, "--y", "bits", "-o", "c.png", "--json")
    assert status == 0 and "rows are left out" in errors and json.loads(output)["tasks"][0]["bit_rate"] == expected
    axes = plots.curves_figure(curves.points(results.read(SAMPLE_2).rows), None, "bits").axes[0]
    assert axes.lines[0].get_ydata()[0] == expected and axes.get_legend().get_texts()[-1].get_text() == "uncoded BPSK"
    assert axes.lines[-1].get_xydata()[0].tolist() == pytest.approx([4, 0.0125], rel=1e-3)


def test_joined_files_of_both_versions_read_and_resume(cc2d):
    Path("r.csv").write_text(SAMPLE.read_text() + SAMPLE_2.read_text())
    assert totals("r.csv") == totals(SAMPLE) + totals(SAMPLE_2)
    assert cc2d(*WORDS[:4], "bsc:p=0.1", "-o", "r.csv")[::2] == (0, "")
    assert totals("r.csv")[-1][2].bit_errors > 0


@pytest.mark.parametrize(("cells", "message"), [("9,8,2", "cannot come from"), ("9,,2", "count"), (",,6", "1 to 5")])
def test_doubtful_bit_counts_name_their_line(cells, message):
    header = ",".join([*results.REQUIRED, *results.BITS, "version"])
    with pytest.raises(ValueError, match=f"line 2.*{message}"):
        results.parse(f"{header}\na,b,c,5,1,0,0,0.1,{cells}\n", "r.csv")
