"""Extended codes, against their definition and against brute force."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import oracle
import pytest
from catalogue import EXTENDED, assert_same, code_named, codewords, damaged, mixed_damage, outcome

import cc2d_gpu as cc
from cc2d_gpu import Code, Status


def base_of(code):
    return Code.from_json(json.dumps(json.loads(code.to_json()) | {"extended": False}))


@pytest.mark.parametrize("name", EXTENDED)
def test_the_border_makes_each_sum_zero(name, backend, rng):
    code = code_named(name)
    base, field = base_of(code), oracle.slow(code.field)
    messages = rng.integers(code.field.order, size=(20, code.k))
    sent, (height, width) = code.encode(messages, backend=backend), base.shape
    inner = sent[:, :height, :width] if code.order == "descending" else sent[:, -height:, -width:]
    assert_same([inner, code.extract(sent, backend=backend)], [base.encode(messages), messages.astype(sent.dtype)])
    for lines in [sent] * (code.shape[1] > width) + [sent.swapaxes(1, 2)] * (code.shape[0] > height):
        assert not field.matmul(lines, np.ones((lines.shape[2], 1), int)).any()
    assert (sent[:, ~code.parity_mask] == messages).all() and code.is_codeword(sent, backend=backend).all()
    one_wrong = np.tile(sent[0].ravel().astype(int), (code.n, 1))
    one_wrong[np.diag_indices(code.n)] = (sent[0].ravel().astype(int) + 1) % code.field.order
    assert not code.is_codeword(one_wrong.reshape(-1, *code.shape), backend=backend).any()


@pytest.mark.parametrize("name", [name for name in EXTENDED if code_named(name).n <= 100])
def test_the_check_tensor_has_full_rank_and_passes_codewords(name, rng):
    code = code_named(name)
    field, checks = oracle.slow(code.field), code.check_tensor.reshape(code.n, -1)
    assert checks.shape[1] == field.rank(checks) == code.n - code.k
    assert not field.matmul(code.generator_tensor.reshape(code.k, -1), checks).any()


@pytest.mark.parametrize(
    ("code", "parameters"),
    [
        (Code.bch(7, 3), (8, 4, 4, 4, 1)),
        (Code.bch(23, 5), (24, 12, 6, 8, 3)),
        (Code.bch(11, 4, field=3, first_root=3), (12, 6, 4, 6, 2)),
        (Code.bch(31, 5), (32, 21, 6, 6, 2)),
        (Code.reed_solomon(8, 7, 4), (8, 4, 5, 5, 2)),
        (Code.reed_solomon(7, 6, 1), (7, 1, 7, 7, 3)),
        (Code.reed_solomon(8, 7, 4, first_root=0), (8, 4, 4, 4, 1)),
        (Code.product(2, (7, 7), (3, 3), first=(1, 1)), (64, 16, 16, 16, 7)),
    ],
    ids=str,
)
def test_known_parameters(code, parameters):
    """The length, the dimension, the bound, the distance and the radius."""
    code = code.extended()
    assert (code.n, code.k, code.distance_bound, code.minimum_distance(), cc.Decoder(code).radius) == parameters


def test_the_golay_code_has_its_weights():
    weights = Code.bch(23, 5).extended().weight_distribution()
    assert {weight: count for weight, count in enumerate(weights) if count} == {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}


@pytest.mark.parametrize("options", [{}, {"bounded": True}, {"locator": "cascade"}], ids=str)
@pytest.mark.parametrize("name", EXTENDED)
def test_the_guarantee(name, options, rng):
    code = code_named(name)
    decoder, sent = cc.Decoder(code, **options), codewords(code, 600, rng)
    erasures = rng.integers(decoder.distance, size=600) * (np.arange(600) % 3 > 0)
    errors = np.where(erasures, (decoder.distance - 1 - erasures) // 2, decoder.radius)
    for squeezed in (False, True):
        received, erased = damaged(code, sent, errors, erasures, rng, squeezed)
        for result in (decoder.decode(received, erased), decoder.decode(received[::3])):
            part = slice(None, None, len(sent) // len(result.status))
            assert_same([result.codewords], [sent[part]])
            assert (result.status <= Status.CORRECTED).all()
            assert (result.corrected == (received != sent).sum(axis=(1, 2))[part]).all()


@pytest.mark.parametrize("name", EXTENDED)
def test_any_damage_gets_an_honest_status_and_the_same_on_every_back_end(name, backend, rng):
    code = code_named(name)
    _, received, erased = mixed_damage(code, 50, rng)
    decoder = cc.Decoder(code, backend=backend)
    result = decoder.decode(received, erased)
    assert_same(outcome(result), outcome(cc.Decoder(code, backend="numpy").decode(received, erased)))
    assert code.is_codeword(result.codewords[result.ok]).all() and not result.ok.all()
    assert (result.codewords == received)[~result.ok].all() and not result.corrected[~result.ok].any()
    assert (decoder.locate(received, erased) == (result.codewords != received) | erased).all()


@pytest.mark.parametrize("code", [Code.bch(7, 3).extended(), Code.reed_solomon(5, 4, 2).extended()], ids=str)
def test_every_word_and_every_erasure_pattern_by_brute_force(code):
    q, decoder = code.field.order, cc.Decoder(code)
    book = code.encode(list(itertools.product(range(q), repeat=code.k)))
    words = np.array(list(itertools.product(range(q), repeat=code.n)))[:, None]
    for mask in np.array(list(itertools.product([False, True], repeat=code.n))):
        errors, result = ((words[:, None] != book) & ~mask).sum(axis=(2, 3)), decoder.decode(words, mask)
        fitting = (errors == 0).sum(axis=1)
        decodable = (2 * errors.min(axis=1) + mask.sum() < decoder.distance) | (fitting == 1)
        assert (result.ok == decodable).all() and ((result.status == Status.AMBIGUOUS) == (fitting > 1)).all()
        assert (result.codewords == book[errors.argmin(axis=1)])[decodable].all()


@pytest.mark.parametrize("method", ["auto", "exhaustive", "time", "frequency"])
@pytest.mark.parametrize("name", [name for name in EXTENDED if code_named(name).n <= 130])
def test_each_method_solves_the_erasures_that_the_checks_determine(name, method, backend, rng):
    """Every third array has an error too. The slow field's ranks tell how many codewords fit."""
    code, count = code_named(name), 24
    field, checks = oracle.slow(code.field), code.check_tensor.reshape(code.n, -1)
    most = int(14 / np.log2(code.field.order)) if method == "exhaustive" else code.n - code.k + 1
    sent, erasures = codewords(code, count, rng), np.linspace(1, min(most, code.n - 1), count).astype(int)
    received, erased = damaged(code, sent, np.arange(count) % 3 == 0, erasures, rng)
    result = cc.Decoder(code, locator="erasures", method=method, backend=backend).decode(received, erased)
    syndromes = field.matmul(received.reshape(count, 1, -1), checks)
    for number, mask in enumerate(erased.reshape(count, -1)):
        rank = field.rank(checks[mask])
        fits = field.rank(np.vstack([checks[mask], syndromes[number]])) == rank
        assert result.ok[number] == (fits and rank == mask.sum())
        assert (result.status[number] == Status.AMBIGUOUS) == (fits and rank < mask.sum())
    assert code.is_codeword(result.codewords[result.ok]).all() and (result.codewords == received)[~erased].all()


def test_elimination_takes_the_erasures_that_stop_iteration(backend, rng):
    """Every erased line has four erasures, one too many. Only the square is the support of a codeword."""
    code = Code.product(2, (7, 7), (3, 3), first=(1, 1)).extended()
    word = Code.bch(7, 3, order="ascending").extended().encode([1, 0, 0, 0])[0] != 0
    band = sum(np.roll(np.eye(8, dtype=int), shift, axis=1) for shift in range(4)) != 0
    erased, sent = np.stack([band, np.outer(word, word)]), codewords(code, 2, rng)
    result = cc.Decoder(code, backend=backend).decode(sent ^ erased, erased)
    assert result.status.tolist() == [Status.BEYOND_RADIUS, Status.AMBIGUOUS] and (result.codewords == sent)[0].all()


@pytest.mark.parametrize("options", [{}, {"bounded": True}], ids=str)
def test_a_line_of_256_bytes_is_counted_whole(options, backend, rng):
    code = Code.product(256, (17, 255), (16, 17), first=(1, 1)).extended()
    sent, erased = codewords(code, 2, rng), np.zeros(code.shape, bool)
    erased[3] = True
    result = cc.Decoder(code, backend=backend, **options).decode(sent ^ erased, erased)
    assert (result.codewords == sent).all() and result.corrected.tolist() == [256, 256]
    assert (result.status == Status.CORRECTED).all()


def test_iteration_goes_past_the_radius_and_partial_keeps_its_progress(rng):
    code = Code.product(2, (31, 31), (3, 3), first=(1, 1)).extended()
    sent = codewords(code, 200, rng)
    result = cc.Decoder(code).decode(damaged(code, sent, 16, 0, rng)[0])
    assert ((result.status == Status.BEYOND_RADIUS) & (result.codewords == sent).all(axis=(1, 2))).mean() > 0.95
    received = sent ^ np.pad(np.ones((4, 4), np.uint8), (0, 28))
    received[:, 20, 20] ^= 1
    erased = np.pad(np.ones((8, 8), bool), (0, 24))
    guess = cc.Decoder(code, partial=True).decode(received, erased)
    assert not guess.ok.any() and (guess.codewords == sent)[:, ~erased].all() and (guess.corrected == 1).all()


def test_descriptions():
    code = Code.bch(63, 3).shortened((1, 39)).extended()
    assert code == Code.bch(63, 3).extended().shortened((1, 40)) != base_of(code) and (code.n, code.k) == (40, 33)
    assert code == Code.parse("bch:n=63,distance=3,shortened=1x39,extended=true") == pickle.loads(pickle.dumps(code))
    assert code.to_json() == (Path(__file__).parents[1] / "samples" / "code-v2-extended.json").read_text()
    assert Code.from_json(code.to_json()) == code and json.loads(base_of(code).to_json())["version"] == 1
    assert "extended from 1x39" in str(code) and code.is_extended and not base_of(code).is_extended


def test_what_has_no_meaning_is_refused():
    code = Code.bch(7, 3).extended()
    word = code.encode([1, 0, 1, 1])
    calls = [
        code.dual,
        *(lambda name=name: getattr(code, name) for name in ("zeros", "essential_zeros", "ideal_basis")),
    ]
    calls += [lambda name=name: getattr(code, name)(word) for name in ("ffft", "iffft", "syndromes")]
    calls += [lambda: code.shift(word, 0, 1), lambda: cc.Decoder(code, cluster=(1, 2))]
    calls += [lambda: cc.Decoder(code, locator="published"), lambda: cc.Decoder(code, locator="search")]
    for call in calls:
        with pytest.raises(ValueError, match="an extended code has n"):
            call()
    refusals = {
        "already": code,
        "only 1-D and product": Code.hyperbolic(16, (15, 15), 9),
        "k = 0": code_named("nothing"),
    }
    for message, other in refusals.items():
        with pytest.raises(ValueError, match=message):
            other.extended()
    for shape in [(1, 1), (1, 9)]:
        with pytest.raises(ValueError, match="more than its border"):
            code.shortened(shape)


def test_a_format_of_extended_hamming_words(backend, rng):
    form = cc.Format(18, [(Code.bch(127, 3).shortened((1, 71)).extended(), np.arange(144).reshape(2, 72))])
    data = rng.integers(256, size=(3, 16), dtype=np.uint8)
    blocks = form.encode(data, backend=backend)
    blocks[1, 3] ^= 4
    blocks[2, 12] ^= 5
    result = cc.Format.from_json(form.to_json()).repair(blocks, backend=backend)
    assert result.status.tolist() == [Status.CLEAN, Status.CORRECTED, Status.FAILED] and (result.data == data)[:2].all()


def test_info_and_simulation(cc2d):
    text = "product:field=2,shape=15x15,distances=3x3,first=1x1,extended=true"
    summary = json.loads(cc2d("info", text, "--json")[1])
    assert [summary[key] for key in ("n", "k", "minimum_distance", "radius", "extended")] == [256, 121, 16, 7, True]
    assert cc.simulate(cc.Decoder(Code.parse(text)), "weight:errors=5,erasures=5", max_arrays=500).errors == 0
    assert "intact" in cc2d("emulate", "--code", "reed_solomon:field=256,n=255,k=224,extended=true")[1]


@pytest.mark.parametrize("text", ["n=7,distance=3,shortened=1x4", "n=15,distance=5,shortened=1x9"])
def test_a_code_with_one_message_symbol_fills_erasures_up_to_its_distance(text, backend, rng):
    """Its words of sum zero are a code with no message at all."""
    code = Code.parse(f"bch:{text},extended=true")
    sent = codewords(code, 200, rng)
    erased = rng.random(sent.shape).argsort(axis=2) < code.distance_bound - 1
    np.testing.assert_array_equal(cc.Decoder(code, backend=backend).decode(sent ^ erased, erased).codewords, sent)
    assert not cc.Decoder(code, backend=backend).decode(sent, np.ones(code.shape, bool)).ok.any()
