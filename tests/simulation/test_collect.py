"""Sweeps from Python: running, resuming, loading and drawing."""

import csv
import json
import pickle
from math import comb

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from subruns import ROOT

import cc2d_gpu as cc

SAMPLES = ROOT / "tests/samples"
BCH = cc.Code.bch(15, 5)
BOUNDED = cc.Decoder(BCH, bounded=True)
SHORT = {"max_errors": None, "max_arrays": 3000}


def counts(results):
    return [{key: value for key, value in record.items() if key != "seconds"} for record in results.records()]


def test_the_rates_are_those_of_the_binomial_tail():
    found = cc.collect(BOUNDED, "bsc", sweep={"p": np.array([0.1, 0.05])}, max_errors=2000)
    for record, p in zip(found.records(), (0.1, 0.05), strict=True):
        tail = sum(comb(15, weight) * p**weight * (1 - p) ** (15 - weight) for weight in range(3, 16))
        assert record["channel"] == f"bsc:p={p}" and record["low"] < record["rate"] < record["high"]
        assert record["rate"] == pytest.approx(tail, rel=0.1)


def test_each_task_has_the_counts_of_simulate_and_of_the_command(cc2d):
    decoders, channels = [cc.Decoder(BCH), cc.SoftDecoder(BCH)], ["awgn:ebn0=2", cc.channels.BSC(0.1)]
    found = cc.collect([("bch:n=15,distance=5", decoder) for decoder in decoders], channels, seed=3, file="python.csv")
    tallies = [cc.simulate(decoder, channel, seed=3, noise="fast") for decoder in decoders for channel in channels]
    names = ("arrays", "failures", "miscorrections", "symbol_errors")
    assert [cc.Tally(*(record[name] for name in names)) for record in found.records()] == tallies
    words = [
        "--code",
        "bch:n=15,distance=5",
        "--channel",
        *channels,
        "--soft",
        "--hard",
        "--noise=fast",
        "--seed",
        3,
        "-o",
        "command.csv",
    ]
    assert cc2d("simulate", *words)[0] == 0
    assert counts(found) == counts(cc.Results.load("python.csv")) == counts(cc.Results.load("command.csv"))


def test_a_run_goes_on_from_its_file(tmp_path):
    path, run = tmp_path / "r.csv", {"decoders": BOUNDED, "channels": "bsc:p=0.02"}
    cc.collect(**run, file=path, max_errors=10)
    resumed, stored = cc.collect(**run, file=path, max_errors=200), path.read_bytes()
    assert counts(resumed) == counts(cc.collect(**run, max_errors=200)) == counts(cc.Results.load(path))
    assert counts(cc.collect(**run, file=path, max_errors=200)) == counts(resumed) and path.read_bytes() == stored


def test_records_have_the_files_columns_as_plain_values(tmp_path):
    for seed in (1, 2):
        found = cc.collect(BOUNDED, "bsc:p=0.1", file=tmp_path / f"{seed}.csv", seed=seed, **SHORT)
    with open(tmp_path / "2.csv") as file:
        columns = next(csv.reader(file))
    (record,) = json.loads(json.dumps(found.records()))
    assert set(record) == {*columns, "rate", "low", "high", "bit_rate", "converged"} and record["seed"] == 2
    with pytest.warns(UserWarning, match="count once"):
        (joined,) = cc.Results.load(tmp_path / "1.csv", tmp_path / "2.csv", tmp_path / "2.csv").records()
    assert (joined["arrays"], joined["message_bits"], joined["seed"]) == (6000, 6000 * 7, None)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("results-v*.csv")), ids=lambda path: path.name)
def test_every_stored_results_file_loads_whole(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    records = cc.Results.load(path).records()
    assert len(records) == len({row["task"] for row in rows})
    for name in ("arrays", "decodes"):  # of counts, and of estimates
        assert sum(record.get(name) or 0 for record in records) == sum(int(row.get(name) or 0) for row in rows)
    assert {record["version"] for record in records} == {int(row["version"]) for row in rows}


def test_pickled_results_keep_loading():
    loaded = cc.Results.load(SAMPLES / "results-v3-soft.csv")
    assert b"_simulation" not in pickle.dumps(loaded)
    assert pickle.loads((SAMPLES / "results-object-v1.pickle").read_bytes()).records() == loaded.records()


def test_a_sweep_ends_at_its_first_clean_point_and_keeps_failures(tmp_path):
    sweep, folder = {"errors": [3, 2, 1]}, tmp_path / "failures"
    found = cc.collect(BOUNDED, ["weight"], sweep=sweep, until_clean=True, save_failures=folder, **SHORT)
    assert [record["rate"] for record in found.records()] == [1, 0] and len(found) == 2
    assert "--bounded" in found.notes[0] and "1 of 3 points are skipped" in found.notes[1]
    (sent,), (received,) = (map(np.load, folder.glob(f"*.{part}.npy")) for part in ("sent", "received"))
    assert ((sent != received).sum(axis=(1, 2)) == 3).all()


def test_curves_go_on_the_axes_that_are_given_or_on_new_ones():
    found = cc.collect([("BCH", BOUNDED)], ["bsc", "erasure"], sweep={"p": [0.2, 0.1]}, **SHORT)
    axes, rates = Figure().add_subplot(), [record["rate"] for record in found.records()]
    assert found.plot(axes, names={"BCH": "short"}) is axes and axes.get_xlabel() == "p"
    drawn = [line.get_ydata().tolist() for line in axes.lines if len(line.get_ydata())]
    assert drawn == [rates[1::-1], rates[:1:-1]]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [
        f"short, auto:bounded=true, {channel}" for channel in ("bsc", "erasure")
    ]
    new = found.plot(y="bits")
    pyplot.close(new.figure)
    assert "bit error rate" in new.get_ylabel()


def test_channels_with_different_parameters_get_a_panel_each():
    found = cc.collect(BOUNDED, ["bsc:p=0.1", "awgn:ebn0=2"], **SHORT)
    with pytest.raises(ValueError, match=r"call figure\(\)"):
        found.plot()
    assert [axes.get_xlabel() for axes in found.figure().axes] == ["p", "ebn0"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decoders": []}, "decoders is empty"),
        ({"decoders": [BCH]}, "has no code"),
        ({"decoders": "dvd"}, "has no code"),
        ({"decoders": {"short": BOUNDED}}, "not a mapping"),
        ({"decoders": [(" ", BOUNDED)]}, "must not be empty"),
        ({"channels": ["bsc:p=0.1", "bcs:p=0.1"]}, "bsc"),
        ({"channels": [0.1]}, "channel must be"),
        ({"channels": cc.channels.BSC(0.1), "sweep": {"p": [0.1]}}, "as text"),
        ({"sweep": {"p": []}}, "is empty"),
        ({"sweep": {"ebn0": [1]}}, "no channel has"),
        ({"sweep": [0.1, 0.2]}, "must map"),
        ({"until_clean": True}, "add a sweep"),
        ({"seed": -1}, "seed"),
        ({"max_arrays": 0}, "max_arrays"),
        ({"client": "tcp://"}, "Dask client"),
        ({"file": 3}, "name of a file"),
    ],
)
def test_bad_arguments_are_refused_before_a_file_is_made(tmp_path, change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cc.collect(**{"decoders": BOUNDED, "channels": "bsc:p=0.1", "file": tmp_path / "r.csv"} | change)
    assert not any(tmp_path.iterdir())


def test_bad_arguments_of_results_are_refused():
    found = cc.collect(BOUNDED, "bsc:p=0.1", **SHORT)
    for change, message in ({"x": "q"}, "they have p"), ({"y": "frames"}, "arrays"), ({"ax": "p"}, "Axes"):
        with pytest.raises((TypeError, ValueError), match=message):
            found.plot(**change)
    with pytest.raises(TypeError, match=r"Results\.load"):
        cc.Results("r.csv")
    with pytest.raises(ValueError, match="no results"):
        cc.Results().figure()


def test_two_channels_of_one_text_are_not_taken_for_one():
    class Stuck(cc.channels.Symmetric):
        pass

    with pytest.raises(ValueError, match="both written"):
        cc.collect(BOUNDED, [Stuck(0.1), Stuck(0.1)])
    assert len(cc.collect(BOUNDED, ["bsc:p=0.1", "BSC: p=1e-1"], **SHORT)) == 1
