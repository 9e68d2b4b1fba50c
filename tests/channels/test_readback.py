"""The read-back channel, its detectors, and turbo equalisation."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import signal, stats

import cc2d_gpu as cc
from cc2d_gpu.channels import OnPage, Readback

SQUARE = cc.Code.parse("product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true")
LOPSIDED = np.array([[0, 0.02, 0.1, 0, 0.05], [0.1, 0.3, 0.3, 0, 0], [0.05, 0.4, 1, 0.2, -0.1], [0, 0, 0.2, 0.3, 0]])
CODES = {
    "bits": (
        cc.Code.parse("product:field=2,shape=15x7,distances=3x3,first=1x1,extended=true"),
        "page:width=11+readback:snr=3",
    ),
    "symbols": (cc.Code.product(8, (7, 7), (3, 3)), "page:interleave=true+readback:snr=4.5"),
}


def codewords(code, count, rng):
    return code.encode(rng.integers(code.field.order, size=(count, code.k)))


def test_samples_are_the_correlation_with_the_kernel_plus_noise(rng):
    code, page = cc.Code(16, (15, 15), []), Readback(3 * LOPSIDED, snr=20)
    sent = codewords(code, 100, rng)
    bits = np.unpackbits(sent[..., None], axis=-1)[..., 4:].reshape(100, 15, 60)
    noise = page.samples(code, sent, 1) - signal.correlate(
        1 - 2.0 * bits, 3 * np.pad(LOPSIDED, ((0, 1), (0, 0)))[None], "same"
    )
    assert page.sigma == pytest.approx(0.3) and stats.kstest(noise.ravel(), "norm", (0, 0.3)).pvalue > 1e-5
    assert max(abs(np.mean(noise * np.roll(noise, 1, axis))) for axis in range(3)) < 0.09 * 5 / 300
    np.testing.assert_array_equal(
        cc.detect(page.samples(code, sent, 1), page.taps, page.sigma), page.llrs(code, sent, 1)
    )


def test_the_test_vector(backend, vectors):
    vector = vectors("read_channels.json")["isi"]["test_vector"]
    llrs = cc.detect(vector["Y"], vector["H"], 64, backend=backend)
    np.testing.assert_array_equal(16 * llrs, vector["output_after_8_passes"])


def test_one_line_is_detected_as_brute_force_would(rng):
    """With no other line to cancel, it is max-log detection, and both passes along the row agree."""
    taps, words = np.array([0.5, 1, 0.25]), 1 - 2.0 * np.array(list(itertools.product((0, 1), repeat=9)))
    clean = signal.correlate(words, taps[None], "same")
    samples, priors = clean[rng.integers(512, size=40)] + 0.8 * rng.standard_normal((40, 9)), rng.normal(size=(40, 9))
    costs = ((samples[:, None] - clean) ** 2).sum(axis=2) / (2 * 0.64) + priors @ (words < 0).T
    exact = (
        np.stack([costs[:, bit < 0].min(axis=1) - costs[:, bit > 0].min(axis=1) for bit in words.T], axis=1) - priors
    )
    found = cc.detect(samples[..., None], taps[:, None], 0.8, priors[..., None], passes=1)[..., 0]
    np.testing.assert_allclose(found, 320 * exact / (640 + 16 * abs(exact)), atol=0.2)


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 40), (5, 6), (33, 2), (37, 67)], ids=lambda shape: "{}-{}".format(*shape)
)
@pytest.mark.filterwarnings("ignore:the samples' root")
def test_every_back_end_gives_numpys_llrs(compiled, shape, rng):
    samples, priors = rng.normal(size=(2, 3, *shape)) * np.array([1, 3, 1e4])[:, None, None]
    samples[2, 0, 0], priors[2, -1, -1] = np.inf, -np.inf
    for arguments, passes in ((("bpmr", 0.4), 3), ((LOPSIDED, 0.01, priors), 4), (([[1]], 0), 1)):
        ours, expected = (cc.detect(samples, *arguments, passes=passes, backend=name) for name in (compiled, "numpy"))
        np.testing.assert_array_equal(ours, expected)


@pytest.mark.parametrize(
    ("detector", "snr", "low", "high"),
    [
        ("sign", 10, 0.083, 0.089),
        ("mmse", 10, 0.028, 0.031),
        ("trellis", 10, 8e-4, 1.2e-3),
        ("trellis", 12, 1e-5, 3.5e-5),
    ],
)
def test_bit_error_rates_on_bpmr(detector, snr, low, high, rng):
    """Of inner bits. The first two are those of an independent simulation."""
    code = cc.Code(2, (127, 127), [])
    sent = rng.integers(2, size=(500 if snr > 10 else 60, *code.shape), dtype=np.uint8)
    assert low < (Readback(snr=snr, detector=detector)(code, sent, 1)[0] != sent)[:, 4:-4, 4:-4].mean() < high


@pytest.mark.parametrize("name", CODES)
def test_every_back_end_equalises_as_numpy_does(compiled, name, rng):
    code, page = CODES[name][0], cc.channels.parse(CODES[name][1])
    samples = page.samples(code, codewords(code, 12, rng), 1)
    ours, expected = (
        cc.TurboEqualizer(code, page, flips=3, passes=5, partial=True, backend=name).decode(samples)
        for name in (compiled, "numpy")
    )
    for member in ("codewords", "status", "corrected"):
        np.testing.assert_array_equal(getattr(ours, member), getattr(expected, member))


def test_equalisation_gains_on_detecting_once_and_interleaving_on_both():
    decoders, limits = [cc.SoftDecoder(SQUARE), cc.TurboEqualizer(SQUARE)], {"max_errors": None, "max_arrays": 400}
    found = cc.collect(decoders, ["readback:snr=5", "page:interleave=true+readback:snr=5"], **limits)
    once, once_interleaved, turbo, turbo_interleaved = (record["rate"] for record in found.records())
    assert turbo_interleaved < 0.006 < 0.03 < once_interleaved < once and 5 * turbo_interleaved < turbo < once


@pytest.mark.filterwarnings("ignore:the samples' root")
def test_what_holds_no_codeword_is_never_ok(rng):
    page = OnPage(Readback(snr=6), interleave=True)
    equalizer, sent = pickle.loads(pickle.dumps(cc.TurboEqualizer(SQUARE, page))), codewords(SQUARE, 150, rng)
    samples = page.samples(SQUARE, sent, 1)
    assert (equalizer.decode(samples).codewords == sent).all()
    uncoded, in_place = page.samples(SQUARE, rng.integers(2, size=sent.shape), 1), page.channel.samples(SQUARE, sent, 1)
    for wrong in (rng.normal(size=samples.shape), 0 * samples, uncoded, in_place, samples.swapaxes(1, 2)):
        assert not equalizer.decode(wrong).ok.any()


def test_an_equaliser_for_another_channel_says_so():
    equalizer = cc.TurboEqualizer(SQUARE, "readback:snr=9")
    records = cc.collect(equalizer, "readback", sweep={"snr": [8, 9]}, max_arrays=5).records()
    assert [record["decoder"].partition(":kernel")[0] for record in records] == [
        "soft:equalizer for readback",
        "soft:equalizer",
    ]
    with pytest.raises(ValueError, match="lays its bits out otherwise"):
        cc.simulate(equalizer, "page:interleave=true+readback:snr=9")


def test_samples_in_another_unit_are_warned_of(rng):
    with pytest.warns(UserWarning, match="in one unit"):
        cc.detect(100 * Readback().samples(SQUARE, codewords(SQUARE, 2, rng), 1), "bpmr", 0.3)


def test_a_kernel_from_a_file_is_known_by_its_taps(tmp_path):
    np.savetxt(tmp_path / "head.csv", LOPSIDED, delimiter=",")
    page = cc.channels.parse(f"readback:kernel={tmp_path / 'head.csv'}")
    assert page == Readback(LOPSIDED) == cc.channels.parse(str(page)) and "head" not in str(page)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Readback(np.ones((7, 3))), "1 to 5 rows"),
        (lambda: Readback([[0, np.nan, 0]]), r"kernel\[0, 1\] is nan"),
        (lambda: Readback([[1, 0, 1]]), "centre tap"),
        (lambda: Readback("bpm"), "Did you mean 'bpmr'"),
        (lambda: cc.detect([[0, np.nan]], "bpmr", 1), r"samples\[0, 1\] is NaN"),
        (lambda: cc.detect([0.5, 1], "bpmr", 1), "rows, columns"),
        (lambda: cc.detect([[0.5, 1]], "bpmr", 1, [1, 2, 3]), "must broadcast"),
        (lambda: cc.TurboEqualizer(SQUARE, "isi"), "no samples"),
        (lambda: cc.TurboEqualizer(SQUARE, "readback+clusters"), "put it first"),
        (lambda: cc.TurboEqualizer(SQUARE, "erasure:p=0.1+readback"), "no flags"),
        (lambda: cc.TurboEqualizer(cc.Code.bch(15, 5), "readback"), "Detect once"),
        (lambda: cc.TurboEqualizer(SQUARE).decode(np.zeros((32, 32))), "must know their channel"),
        (lambda: cc.TurboEqualizer(SQUARE, "page:width=16+readback").decode(np.zeros((32, 32))), "64, 16"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
