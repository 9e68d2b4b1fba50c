"""A user's decoder runs beside ours, through the protocol alone."""

import itertools
import pickle
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu._simulation import remote

HAMMING = cc.Code.bch(7, 3)
WORDS = HAMMING.encode(np.array(list(itertools.product((0, 1), repeat=4))))
SHORT = {"max_errors": None, "max_arrays": 4000}


class Nearest:
    """Maximum likelihood, by brute force."""

    code, name = HAMMING, "Nearest word"

    def decode(self, received, erasures):
        distances = ((received[:, None] != WORDS) & ~erasures[:, None]).sum(axis=(2, 3))
        return SimpleNamespace(codewords=WORDS[distances.argmin(axis=1)], ok=np.ones(len(received), bool))


class Correlating:
    code, name, takes = HAMMING, "correlation", "llrs"

    def decode(self, llrs):
        costs = (llrs[:, None] * WORDS).sum(axis=(2, 3))
        return SimpleNamespace(codewords=WORDS[costs.argmin(axis=1)].tolist(), ok=[True] * len(llrs))


class Doubting(cc.Decoder):
    def __init__(self, code, most=1, **options):
        super().__init__(code, **options)
        self.most = most

    def decode(self, received, erasures=None):
        result = super().decode(received, erasures)
        return SimpleNamespace(codewords=result.codewords, ok=result.ok & (result.corrected <= self.most))


def changed(**members):
    decoder = Nearest()
    vars(decoder).update(members)
    return decoder


def returning(codewords=lambda received: received, ok=lambda received: np.ones(len(received), bool)):
    return changed(decode=lambda received, _: SimpleNamespace(codewords=codewords(received), ok=ok(received)))


@pytest.mark.parametrize(("damage", "wrong"), [("errors=1", 0), ("erasures=2", 0), ("errors=2", 4000)])
def test_a_perfect_code_corrects_what_its_distance_says(damage, wrong):
    tally = cc.simulate(Nearest(), f"weight:{damage}", **SHORT)
    assert tally == cc.Tally(4000, 0, wrong, 3 * wrong)


def test_a_soft_one_gets_llrs_and_agrees_with_ours():
    found = cc.collect([Correlating(), cc.SoftDecoder(HAMMING, evidence=0), Nearest()], "awgn:ebn0=3", max_errors=3000)
    own, ours, hard = (record["rate"] for record in found.records())
    assert own == pytest.approx(ours, rel=0.1) and hard > 2 * own


def test_it_resumes_under_its_name_and_a_new_revision_starts_again(tmp_path):
    run = {"channels": "bsc:p=0.1", "file": tmp_path / "r.csv", **SHORT}
    first = cc.collect([Nearest(), changed(name="=Other,\n one")], **run).records()
    (again,) = cc.collect(changed(decode=lambda *_: 1 / 0), **run).records()
    assert again["miscorrections"] == first[0]["miscorrections"] > 0
    revised = cc.collect(changed(revision=2), **run)
    assert "are not counted" in revised.notes[0]
    loaded = cc.Results.load(run["file"]).records()
    assert [record["decoder"] for record in loaded] == ["Nearest word", "=Other, one", "Nearest word"]
    assert [record["arrays"] for record in loaded] == [4000] * 3


def test_it_is_never_taken_for_one_of_ours_or_for_another():
    ours = cc.Decoder(HAMMING)
    found = cc.collect([ours, changed(name=ours.name, revision=ours.revision)], "bsc:p=0.1", **SHORT)
    assert len({record["task"] for record in found.records()}) == 2
    for twins in ([Nearest(), Nearest()], [Doubting(HAMMING, 0), Doubting(HAMMING, 1)]):
        with pytest.raises(ValueError, match="give each its own name"):
            cc.collect(twins, "bsc:p=0.1")


def test_a_subclass_of_ours_meets_the_same_noise_under_any_name():
    lenient, strict = Doubting(HAMMING, 1), Doubting(HAMMING, 0)
    lenient.name, strict.name = "lenient", "strict"
    assert cc.simulate(lenient, "bsc:p=0.1") == cc.simulate(cc.Decoder(HAMMING), "bsc:p=0.1")
    assert [record["rate"] for record in cc.collect([lenient, strict], "weight:errors=1", **SHORT).records()] == [0, 1]
    copy = pickle.loads(pickle.dumps(strict))
    assert (copy.name, copy.most) == ("strict", 0)


def test_a_subclass_starts_again_when_its_base_is_revised(monkeypatch):
    decoder = Doubting(HAMMING)
    decoder.revision = 7
    (before,) = cc.collect(decoder, "bsc:p=0.1").records()
    monkeypatch.setattr(cc.Decoder, "_revision", 99)
    (after,) = cc.collect(decoder, "bsc:p=0.1").records()
    assert before["task"] != after["task"]


@pytest.mark.parametrize("kind", [cc.Decoder, cc.SoftDecoder])
def test_one_of_ours_can_be_renamed_and_stays_the_same_task(kind):
    plain, renamed = kind(HAMMING), kind(HAMMING)
    renamed.name = "Baseline"
    runs = [cc.collect(pickle.loads(pickle.dumps(decoder)), "bsc:p=0.1").records()[0] for decoder in (plain, renamed)]
    assert runs[0]["task"] == runs[1]["task"] and runs[1]["decoder"] == "Baseline"


def test_what_it_does_to_its_input_does_not_reach_the_saved_failures(tmp_path):
    def wiped(received):
        received[...] = 0
        return received

    found = cc.collect(returning(wiped), "weight:errors=1", save_failures=tmp_path)
    (sent,), (received,) = (map(np.load, tmp_path.glob(f"*.{part}.npy")) for part in ("sent", "received"))
    assert ((sent != received).sum(axis=(1, 2)) == 1).all() and "replay" not in found.notes[0]


def test_on_dask_the_counts_are_the_same():
    class Local(Nearest):  # as one in a script or a notebook, which no worker can import
        name = "local"

    decoders = [Local(), Correlating(), Doubting(HAMMING, 0)]
    with remote.connect(1, None) as client:
        client.upload_file(__file__)
        tallies = [cc.simulate(decoder, "awgn:ebn0=4", client=client) for decoder in decoders]
        with pytest.raises(TypeError, match="must pickle"):
            cc.collect(changed(lock=threading.Lock()), "bsc:p=0.1", client=client)
    assert tallies == [cc.simulate(decoder, "awgn:ebn0=4") for decoder in decoders]


@pytest.mark.parametrize(
    ("decoder", "message"),
    [
        (Nearest, "call the class"),
        (SimpleNamespace(code=HAMMING, decode=print), "has no name"),
        (changed(code="dvd"), "code must be"),
        (changed(name=3), "must be text"),
        (changed(decode=None), "must be a method"),
        (changed(takes="bits"), "symbols"),
        (changed(revision=[1]), "revision"),
        (changed(decode=lambda received, _: received), "codewords and ok"),
        (returning(lambda received: received[0]), "returned 1 arrays for"),
        (returning(lambda received: received[..., :4]), "codewords of the decoder Nearest word"),
        (returning(lambda received: received + 2), "codewords of the decoder Nearest word"),
        (returning(ok=lambda _: True), "one bool for each"),
        (returning(ok=lambda received: np.ones((len(received), 1), bool)), "one bool for each"),
        (returning(ok=lambda received: np.zeros(len(received), np.uint8)), "one bool for each"),
    ],
)
def test_a_breach_of_the_protocol_is_named_and_never_counted(decoder, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cc.simulate(decoder, "bsc:p=0.1")
