"""Mistakes that users of other libraries have met, and every kind of input, on every back end."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from catalogue import assert_same, codewords, damaged, mixed_damage, outcome

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, Status

RS = Code.reed_solomon(256, 30, 22)


def test_too_many_errors_never_pass_for_a_success(backend, rng):
    code = Code.reed_solomon(16, 15, 11)
    received, _ = damaged(code, codewords(code, 500, rng), 4, 0, rng)
    result = Decoder(code, backend=backend).decode(received)
    np.testing.assert_array_equal(code.is_codeword(result.codewords), result.ok)
    assert 0 < result.ok.sum() < 500 and result.corrected.max() <= 2


def test_a_second_code_leaves_the_first_alone(backend, rng):
    messages = rng.integers(256, size=(5, 22))
    first, before = Decoder(RS, backend=backend), RS.encode(messages, backend=backend)
    for other in (Code.reed_solomon(cc.Field(256, 0x187), 30, 22), Code.reed_solomon(256, 30, 22, first_root=0)):
        sent = other.encode(messages, backend=backend)
        assert (sent != before).any() and not Decoder(other, backend=backend).decode(sent).status.any()
        np.testing.assert_array_equal(first.decode(damaged(RS, before, 4, 0, rng)[0]).messages, messages)


@pytest.mark.parametrize("first_root", [0, 2, 120, -7])
def test_any_first_root_works_with_erasures(first_root, backend, rng):
    code = Code.reed_solomon(256, 30, 22, first_root=first_root, root_step=7)
    sent = codewords(code, 20, rng)
    np.testing.assert_array_equal(
        Decoder(code, backend=backend).decode(*damaged(code, sent, 2, 4, rng)).codewords, sent
    )


def test_a_shortened_code_is_not_corrected_in_its_missing_part(backend, rng):
    parent = Code.reed_solomon(256, 255, 247)
    assert parent.shortened((1, 30)) == RS
    messages = np.pad(rng.integers(256, size=(10, 22)), ((0, 0), (225, 0)))
    np.testing.assert_array_equal(parent.encode(messages)[..., 225:], RS.encode(messages[:, 225:], backend=backend))
    messages[:, 224] = 9
    assert (Decoder(RS, backend=backend).decode(parent.encode(messages)[..., 225:]).status == Status.FAILED).all()


def test_an_error_at_any_position_is_found_and_counted(backend, rng):
    sent = codewords(RS, 30, rng)
    result = Decoder(RS, backend=backend).decode(sent ^ np.eye(30, dtype=np.uint8)[:, None])
    assert_same(outcome(result), (sent, np.full(30, Status.CORRECTED, np.uint8), np.ones(30, np.int32)))


def test_n_minus_k_erasures_are_solved_even_if_some_were_right(backend, rng):
    sent, erased = codewords(RS, 3, rng), np.arange(30) % 4 == 1
    received = sent.copy()
    received[0, :, erased] ^= 5
    received[1, :, 1] ^= 5
    result = Decoder(RS, backend=backend).decode(received, erased)
    np.testing.assert_array_equal(result.codewords, sent)
    assert result.corrected.tolist() == [8, 1, 0] and result.status.tolist() == [1, 1, 0]
    assert (
        Decoder(RS, backend=backend).decode(received, erased | (np.arange(30) == 0)).status == Status.AMBIGUOUS
    ).all()


@pytest.mark.parametrize("symbol", [256, -1, 2**40, 0.5, np.nan, np.inf, 10**30])
def test_a_symbol_outside_the_field_never_wraps_into_it(symbol, backend):
    with pytest.raises(ValueError, match=r"received\[1, 0, 29\]|no symbol"):
        Decoder(RS, backend=backend).decode([[[0] * 30], [[0] * 29 + [symbol]]])
    with pytest.raises(ValueError, match="messages"):
        RS.encode([symbol] * 22, backend=backend)


def test_wrong_shapes_and_types_are_named(backend):
    decoder = Decoder(RS, backend=backend)
    with pytest.raises(ValueError, match=r"\(\.\.\., 1, 30\).*axis of one row"):
        decoder.decode(np.zeros((4, 30), int))
    with pytest.raises(ValueError, match="broadcasts"):
        decoder.decode(np.zeros((4, 1, 30), int), np.zeros((4, 30), bool))
    with pytest.raises(ValueError, match="True and False"):
        decoder.decode(np.zeros((1, 30), int), np.arange(30))
    for wrong in ("text", None, [["a"] * 30], np.zeros((1, 30), complex)):
        with pytest.raises(TypeError, match="received"):
            decoder.decode(wrong)


LAYOUTS = {
    "transposed": lambda a: np.ascontiguousarray(a.T).T,
    "sliced": lambda a: np.repeat(np.repeat(a, 2, 0), 3, -1)[::2, ..., 1::3],
    "reversed": lambda a: a[::-1, :, ::-1].copy()[::-1, :, ::-1],
    "big-endian": lambda a: a.astype(">i4"),
    "unaligned": lambda a: np.frombuffer(b"\0" + a.astype(np.uint16).tobytes(), np.uint16, offset=1).reshape(a.shape),
    "floats": lambda a: a.astype(np.float32),
    "list": lambda a: a.tolist(),
    "plain": lambda a: a.copy(),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_layout_is_read_rightly_and_left_alone(layout, backend, rng):
    code = Code.hyperbolic(16, (5, 3), 4)
    _, received, erased = (part.reshape(4, 6, 5, 3) for part in mixed_damage(code, 24, rng))
    odd = [layout(part) for part in (received, erased)]
    for array in odd:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    assert_same(
        outcome(Decoder(code, backend=backend).decode(*odd)),
        outcome(Decoder(code, backend="numpy").decode(received, erased)),
    )
    np.testing.assert_array_equal(odd[0], received)


@pytest.mark.parametrize("batch", [(), (0,), (2, 0, 3), (1,), (2, 3)])
def test_any_batch_shape_and_broadcast_arrays(batch, backend, rng):
    sent = codewords(RS, 1, rng)[0]
    received = np.broadcast_to(sent ^ (np.arange(30) == 3), (*batch, 1, 30))
    result = Decoder(RS, backend=backend).decode(received, np.arange(30) == 4)
    assert result.status.shape == result.corrected.shape == np.shape(result.ok) == batch
    np.testing.assert_array_equal(result.codewords, np.broadcast_to(sent, received.shape), strict=True)
    np.testing.assert_array_equal(RS.encode(result.messages, backend=backend), result.codewords, strict=True)


def test_a_mask_means_erasures(backend, rng):
    sent = codewords(RS, 6, rng)
    received, erased = damaged(RS, sent, 0, 8, rng)
    masked = np.ma.masked_less(np.where(erased & (np.arange(30) < 15), -1, received.astype(int)), 0)
    np.testing.assert_array_equal(Decoder(RS, backend=backend).decode(masked, erased & ~masked.mask).codewords, sent)
    with pytest.raises(ValueError, match="masked"):
        RS.syndromes(masked)


def test_one_decoder_serves_many_threads_and_still_pickles(backend, rng):
    _, received, erased = mixed_damage(RS, 60, rng)
    decoder, expected = Decoder(RS, backend=backend), outcome(Decoder(RS, backend="numpy").decode(received, erased))
    with ThreadPoolExecutor(6) as pool:
        for result in pool.map(lambda _: decoder.decode(received, erased), range(12)):
            assert_same(outcome(result), expected)
    assert_same(outcome(pickle.loads(pickle.dumps(decoder)).decode(received, erased)), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).messages, result.messages)


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_used_decoder_works_after_a_fork_or_says_why_not(backend, rng):
    sent = codewords(RS, 20_000 if backend == "cpu" else 20, rng)
    decoder, context = Decoder(RS, backend=backend, threads=2), multiprocessing.get_context("fork")
    decoder.decode(sent)
    answers = context.Queue()

    def child():
        try:
            answers.put(bool((decoder.decode(sent ^ (np.arange(30) == 0)).codewords == sent).all()))
        except RuntimeError as error:
            answers.put(str(error))

    process = context.Process(target=child)
    process.start()
    answer = answers.get(timeout=60)
    process.join()
    assert "spawn" in answer if backend == "cuda" else answer is True


def test_memory_beyond_the_output_does_not_grow_with_the_batch(rng):
    decoder, word = Decoder(RS, backend="cpu", threads=1), codewords(RS, 1, rng).astype(np.int64)
    extras = []
    for count in (100_000, 1_000_000):
        tracemalloc.start()
        result = decoder.decode(np.broadcast_to(word, (count, 1, 30)))
        extras.append(tracemalloc.get_traced_memory()[1] - sum(member.nbytes for member in outcome(result)))
        tracemalloc.stop()
    assert extras[1] < 1.2 * extras[0] < 50e6


@pytest.mark.slow
def test_a_batch_past_2_to_the_31_symbols(rng):
    code = Code.reed_solomon(256, 255, 253)
    count, sent = 2**31 // 255 + 1000, codewords(code, 1, rng)
    received = np.tile(sent, (count, 1, 1))
    received[-1, 0, 7] ^= 1
    result = Decoder(code).decode(received)
    assert np.flatnonzero(result.status).tolist() == [count - 1] and (result.codewords[-2000:] == sent).all()
