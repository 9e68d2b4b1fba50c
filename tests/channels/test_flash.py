"""Channels from a bit to a voltage bin, against reference values and their own tables."""

import pickle

import numpy as np
import pytest
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu.channels import TLC, Binned

CODE = cc.Code.reed_solomon(256, 255, 223)
MEANS, SIGMAS, VOLTAGES = np.array([0, 10, 20, 30]), np.array([3.5, 2, 2, 2.2]), np.arange(-20, 50, 0.25)
COUNTS = np.rint(1e12 * stats.norm.pdf(VOLTAGES, MEANS[:, None], SIGMAS[:, None])) + 1


def test_tlc_has_the_reference_values(vectors):
    for age in vectors("read_channels.json")["tlc"]["ages"]:
        for page, expected in age["pages"].items():
            for reads in (1, 3, 7):
                channel, of_reads = TLC(age["days"], page, reads), expected[f"reads{reads}"]
                assert channel.raw_error_rate() == pytest.approx(expected["raw_ber"], rel=1e-4)
                gain = channel.information() - of_reads["information"]
                assert -3e-6 < gain < 1e-4
                if gain > 3e-6:  # the reference stops at a local best, without a read in the erased level's far tail
                    assert (page, reads) == ("upper", 7)
                    continue
                np.testing.assert_allclose(channel.read_voltages, of_reads["voltages"], atol=0.3)
                np.testing.assert_allclose(channel.bin_llrs, of_reads["llrs"], atol=0.1)


def test_two_equal_levels_are_the_gaussian_channel():
    hard, soft = (Binned.from_levels([-1, 1], 0.5, reads=reads) for reads in (1, 7))
    assert hard.raw_error_rate() == pytest.approx(stats.norm.sf(2)) == soft.raw_error_rate()
    assert hard.information() == pytest.approx(1 - stats.entropy([stats.norm.sf(2), stats.norm.cdf(2)], base=2))
    unquantised = 1 - stats.norm(8, 4).expect(lambda llr: np.logaddexp(0, -llr) / np.log(2))
    assert cc.channels.AWGN(10 * np.log10(2)).information(cc.Code(2, (1, 7), [])) == pytest.approx(unquantised)
    assert unquantised - 0.004 < soft.information() < unquantised and hard.bin_llrs[0] < 0


@pytest.mark.parametrize(
    "channel", [TLC(reads=7), TLC(30, "lower"), Binned([[0.5, 0.2, 0.3, 0], [0.1, 0.2, 0.3, 0.4]])]
)
def test_each_bin_comes_as_often_as_the_table_says(channel, rng):
    sent = CODE.encode(rng.integers(256, size=(2000, CODE.k)))
    llrs, bits = channel.llrs(CODE, sent, 1), np.unpackbits(sent, axis=-1)
    assert ((llrs < 0) == np.unpackbits(channel(CODE, sent, 1)[0], axis=-1)).all()
    assert ((llrs < 0) != bits).mean() == pytest.approx(channel.raw_error_rate(), rel=0.06)
    for bit, probabilities in enumerate(channel.probabilities):
        found, of_bins = llrs[bits == bit], channel.bin_llrs.astype(np.float32)
        for llr in np.unique(of_bins):
            expected = probabilities[of_bins == llr].sum() * len(found)
            assert abs(np.count_nonzero(found == llr) - expected) <= 5 * np.sqrt(expected) + (expected > 0)


@pytest.mark.parametrize("page", ["lower", "upper", 1])
@pytest.mark.parametrize("reads", [1, 3, 7])
def test_histograms_of_gaussian_levels_give_their_channel(page, reads):
    measured, exact = (
        Binned.from_histograms(VOLTAGES[::-1], COUNTS[:, ::-1], page, reads),
        Binned.from_levels(MEANS, SIGMAS, page, reads),
    )
    assert measured.raw_error_rate() == pytest.approx(exact.raw_error_rate(), rel=0.02)
    assert measured.information() == pytest.approx(exact.information(), abs=5e-4)
    assert len(measured.read_voltages) == reads * (1 if page == "lower" else 2)


@pytest.mark.parametrize(
    "written",
    [
        lambda rows: "\n".join(",".join(row) for row in rows),
        lambda rows: "\ufeff# chip 7\r\nmV,ER,P1,P2,P3\r\n\r\n" + "".join(", ".join(row) + ",\r\n" for row in rows),
        lambda rows: "voltage;0;1;2;3\n" + "\n".join(";".join(row).replace(".", ",") for row in rows),
        lambda rows: "\n".join("\t".join(f'"{cell}"' for cell in row) for row in rows),
        lambda rows: "\n".join("  " + "   ".join(row) for row in rows),
    ],
)
def test_csv_in_any_dialect_is_the_same_task(written, tmp_path):
    rows = [
        [f"{voltage:.2f}", *(f"{count:.0f}" for count in counts)]
        for voltage, counts in zip(VOLTAGES, COUNTS.T, strict=True)
    ]
    (tmp_path / "chip.csv").write_bytes(written(rows).encode())
    channel = cc.channels.parse(f"binned:file={tmp_path / 'chip.csv'},reads=3")
    assert channel == Binned.from_histograms(VOLTAGES, COUNTS, reads=3) == pickle.loads(pickle.dumps(channel))


def test_a_capture_gives_back_its_channel(rng):
    written = rng.integers(2, size=(500, 1000))
    bins = (rng.random(written.shape)[..., None] > np.array([[0.9, 0.98], [0.01, 0.15]])[written]).sum(axis=-1)
    np.testing.assert_allclose(
        Binned.fit(written, bins).probabilities, [[0.9, 0.08, 0.02], [0.01, 0.14, 0.85]], rtol=0.06
    )
    with pytest.warns(UserWarning, match="too low"):
        Binned.fit(written, written)
    with pytest.warns(UserWarning, match="shifted"):
        Binned.fit(written, np.roll(bins, 1))


def test_tables_that_differ_anywhere_are_different_tasks(tmp_path):
    tables = [Binned([[0.9, 0.1], [0.1 + change, 0.9 - change]]) for change in (0, 1e-15)]
    cc.collect(cc.Decoder(cc.Code.bch(7, 3)), tables, file=tmp_path / "r.csv", max_arrays=10)
    assert len({record["task"] for record in cc.Results.load(tmp_path / "r.csv").records()}) == 2


def changed(array, place, value):
    copy = array.copy()
    copy[place] = value
    return copy


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Binned.from_histograms(VOLTAGES, changed(COUNTS, (2, 7), -1)), r"counts\[2, 7\] is -1"),
        (lambda: Binned.from_histograms(VOLTAGES, changed(COUNTS, 3, 0)), "level 3 of counts is empty"),
        (lambda: Binned.from_histograms(VOLTAGES, changed(COUNTS, (1, 4), np.nan)), r"counts\[1, 4\] is nan"),
        (lambda: Binned.from_histograms(VOLTAGES, COUNTS.T), "pass counts.T"),
        (lambda: Binned.from_histograms(VOLTAGES, COUNTS[::-1]), "from the lowest voltage"),
        (lambda: Binned.from_histograms(VOLTAGES // 1, COUNTS), "-20 twice"),
        (lambda: Binned.from_histograms(VOLTAGES, COUNTS[:3]), "counts has 3"),
        (lambda: Binned.from_levels(MEANS, SIGMAS, "middle"), "with 4 levels"),
        (lambda: Binned.from_levels(MEANS, [1, 0, 1, 1]), r"sigmas\[1\] is 0"),
        (lambda: Binned([[90, 10], [1, 99]]), "adds up to 100"),
        (lambda: Binned.fit([0, 1, 1], [0, 1]), "same shape"),
        (lambda: Binned.fit([0, 200], [0, 1]), "unpackbits"),
        (lambda: Binned.fit([0, 0], [0, 1]), "written has no 1"),
        (lambda: TLC(days=400), "1 to 365"),
        (lambda: TLC(reads=2), "1, 3 or 7"),
        (lambda: cc.channels.parse(str(Binned(np.eye(2)))), "only the digest"),
        (lambda: cc.channels.ISI().information(), "not a memoryless"),
        (lambda: cc.channels.AWGN(3).raw_error_rate(), "depends on the code"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v,a,b\n0,9,0\n1,-2,3\n2,0,9", "line 3, column 2 is -2"),
        ("0,9,0\n1,nan,3\n2,0,9", "line 2, column 2: 'nan'"),
        ("O,9,5\n1,2,3\n2,0,9", "line 1, column 1"),
        ("0,9,0\n1,2\n2,0,9", "line 2 has 2 cells"),
        ("0;9,000;0\n1;2;3\n2;0;9", "thousands separator"),
        ("0,5;9.000;0\n1;2;3\n2;0;9", "9.000 could have"),
        ("#DIV/0!,9,0\n1,2,3\n2,0,9", "line 1, column 1"),
        ("voltage,count\n", "no row of numbers"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(text, message, tmp_path):
    (tmp_path / "chip.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        Binned.from_csv(tmp_path / "chip.csv")


def test_widening_scales_the_published_deviations_and_keeps_the_old_text():
    from cc2d_gpu.channels._tlc import _MEANS, _SIGMAS

    wider = cc.channels.parse("tlc:reads=3,widening=1.25")
    expected = cc.channels.Binned.from_levels(_MEANS[-1], np.multiply(_SIGMAS[-1], 1.25), reads=3)
    np.testing.assert_allclose(wider.probabilities, expected.probabilities, rtol=1e-6)
    assert cc.channels.parse(str(wider)) == wider != cc.channels.TLC(reads=3)
    assert str(cc.channels.TLC(widening=1)) == "tlc:days=365,page=upper,reads=1"
