"""Layouts that users describe: against glue written in NumPy, as JSON, and with mistakes."""

import json
import pickle

import numpy as np
import pytest
from catalogue import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from stored import NAMES, bits, format_named, outcome, random_blocks, rs, spoilt
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu import Code, Format, Status
from cc2d_gpu._formats import steps

APART = ["scattered", "unaligned_bch", "interleaved_bits", "golay", "two_dimensional", "binary_product"]


def words_of(form, family, blocks, as_marks=False):
    layout = form._scheme.layout
    if not as_marks:
        blocks = blocks if layout.mask is None else blocks ^ layout.mask
        blocks = blocks if layout.table is None else layout.table[blocks]
    if family.in_bits:
        blocks = np.repeat(blocks, 8, axis=1) if as_marks else np.unpackbits(blocks, axis=1)
    return np.pad(blocks, ((0, 0), (0, 1)))[:, family.positions].reshape(len(blocks), -1, *family.code.shape)


@pytest.mark.parametrize("name", NAMES[:9])
def test_encoding_makes_every_word_a_codeword_and_keeps_the_data(name, rng):
    form = format_named(name)
    data, blocks = random_blocks(form, 20, rng)
    layout = form._scheme.layout
    for family in layout.families:
        assert family.code.is_codeword(words_of(form, family, blocks), backend="numpy").all()
    assert form.data_size > 0
    np.testing.assert_array_equal((blocks if layout.mask is None else blocks ^ layout.mask)[:, layout.data], data)


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("name", APART)
def test_words_that_do_not_cross_decode_as_arrays_do(name, marked, rng):
    form = format_named(name)
    sent = random_blocks(form, 300, rng)[1]
    received, wrong = spoilt(sent, np.arange(300) % 30, rng, one_bit=True)
    marks = wrong & (rng.random(wrong.shape) < 0.3 * marked)
    result, statuses = form.repair(received, marks if marked else None), []
    for family in form._scheme.layout.families:
        words, unstored = words_of(form, family, received), family.positions.reshape(-1, *family.code.shape) < 0
        theirs = cc.Decoder(family.code, backend="numpy").decode(words, words_of(form, family, marks, as_marks=True))
        refused = ((theirs.codewords != 0) & unstored).any(axis=(2, 3))
        statuses.append(np.where(refused, Status.FAILED, theirs.status))
        expected = np.where(refused[..., None, None], words, theirs.codewords)
        found = words_of(form, family, result.blocks)
        # Words that fail alone may be decoded together, and must then be right.
        together = (statuses[-1] == Status.FAILED).any(axis=1) & (found != expected).any(axis=(1, 2, 3))
        expected[together], statuses[-1][together] = words_of(form, family, sent)[together], Status.BEYOND_RADIUS
        assert together.sum() < 5
        np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(result.good, np.hstack(statuses) <= Status.BEYOND_RADIUS)
    np.testing.assert_array_equal(result.status, np.hstack(statuses).max(axis=1))
    np.testing.assert_array_equal(result.corrected, (result.blocks != received).sum(axis=1))
    assert not ((result.blocks ^ received) & ~form._scheme.layout.covered).any()
    assert result.ok.any() and (name == "golay" or not result.ok.all())  # a perfect code never fails


@pytest.mark.parametrize("order", [2, 256])
def test_a_correction_of_a_symbol_that_is_not_stored_is_refused(order, backend, rng):
    code = rs(16, 12) if order == 256 else Code.bch(511, 5).shortened((1, 128))
    positions = np.arange(code.n)
    block = Format(16, [(code, positions)]).encode(b"\xff" * (code.k // (8 if order == 2 else 1)))
    positions[2] = -1
    assert Format(16, [(code, positions)]).repair(block, backend=backend).status == Status.FAILED


def test_crossing_families_iterate_far_past_either_alone(rng):
    form = format_named("crossing")
    sent = random_blocks(form, 200, rng)[1]
    received = spoilt(sent, np.where(np.arange(200) < 100, 12, 45), rng)[0]
    result = form.repair(received)
    assert result.good.shape == (200, 1) and result.ok.mean() > 0.97
    np.testing.assert_array_equal(result.blocks, np.where(result.ok[:, None], sent, received))
    assert (result.status[:100] == Status.CORRECTED).all() and Status.CORRECTED not in result.status[100:]


def test_failed_words_become_the_erasures_of_those_that_cross_them(rng):
    form = format_named("crossing")
    sent = random_blocks(form, 50, rng)[1]
    received = sent.copy()
    received[:, 48:120] = rng.integers(256, size=(50, 72))  # three rows, for columns that correct two errors
    assert (form.repair(received).blocks == sent).all(axis=1).mean() > 0.8


@pytest.mark.parametrize("name", ["crossing", "crossing_bits"])
def test_marks_alone_are_filled_exactly_when_they_determine_the_block(name, rng):
    form = format_named(name)
    layout, sent = form._scheme.layout, random_blocks(form, 40, rng)[1]
    in_bits, rows = layout.families[0].in_bits, []
    received, marks = spoilt(sent, np.arange(40) + (40 if in_bits else 130), rng)
    for family in layout.families:
        for word in family.positions:
            checks = np.zeros((family.code.n - family.code.k, form.size * (8 if in_bits else 1)), np.uint8)
            checks[:, word] = family.code.check_tensor[0].T
            rows.append(checks)
    unknown = np.repeat(marks, 8, axis=1) if in_bits else marks
    matrix, field = np.vstack(rows), layout.families[0].code.field
    ranks = [int(cc.solve(field, matrix[:, some], np.zeros(len(matrix), int)).rank) for some in unknown]
    determined, result = ranks == unknown.sum(axis=1), form.repair(received, marks)
    assert 0 < determined.sum() < 40
    np.testing.assert_array_equal(result.blocks[determined], sent[determined])
    assert set(result.status[~determined]) <= {Status.AMBIGUOUS, Status.BEYOND_RADIUS}


def test_a_block_that_is_all_erased_is_not_clean():
    form = format_named("crossing")
    assert not form.repair(np.zeros(form.size, np.uint8), True).ok


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(-3, 9), st.integers(1, 40)), min_size=1, max_size=6))
def test_runs_gather_what_indexing_does(runs):
    positions = np.concatenate([150 + start + stride * np.arange(length) for start, stride, length in runs])
    blocks = np.random.default_rng(0).integers(256, size=(2, positions.max() + 1), dtype=np.uint8)
    gatherer = steps.gathering(blocks.shape[1], positions)
    np.testing.assert_array_equal(gatherer.of(cc._backends.registry.host_backend(), blocks), blocks[:, positions])
    assert len(gatherer._operation.plan.runs) <= 2 * len(runs)


SMALL_CODES = [rs(6, 4), rs(9, 5, order="ascending"), rs(3, 3), Code.bch(15, 5), Code.bch(511, 5).shortened((1, 70))]


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from(SMALL_CODES), st.integers(1, 2)), min_size=1, max_size=3), st.integers(0, 999)
)
def test_any_layout_gives_codewords_or_what_was_received(families, seed):
    rng, words = np.random.default_rng(seed), []
    for code, count in families:
        places = np.arange(192 if code.field.order == 2 else 24)
        places = np.roll(places, seed) if seed % 2 else rng.permutation(places)
        words.append(
            (code, np.where(rng.random((count, code.n)) < 0.05, -1, places[: count * code.n].reshape(count, -1)))
        )
    form = Format(24, words, mask=rng.bytes(24), table=rng.permutation(256))
    zero_words = np.argsort(form._scheme.layout.table)[0] ^ form._scheme.layout.mask
    received, wrong = spoilt(np.tile(zero_words.astype(np.uint8), (12, 1)), np.arange(12) // 2, rng, one_bit=True)
    marks = wrong if seed % 3 else None
    result = form.repair(received, marks, backend="cpu")
    assert_same(outcome(result), outcome(form.repair(received, marks, backend="numpy")))
    for family in form._scheme.layout.families:
        assert family.code.is_codeword(words_of(form, family, result.blocks))[result.ok].all()
    np.testing.assert_array_equal(result.blocks[~result.good.any(axis=1)], received[~result.good.any(axis=1)])


def test_any_batch_shape_and_kind_of_input(rng):
    form = format_named("scattered")
    data, sent = random_blocks(form, 6, rng)
    received, marks = spoilt(sent, 7, rng)
    expected = outcome(form.repair(received, marks))
    result = form.repair(np.ma.array(received.astype(float), mask=marks).reshape(2, 3, -1))
    assert_same(outcome(result), [member.reshape(2, 3, *member.shape[1:]) for member in expected])
    assert_same(outcome(form.repair(received[4].tolist(), marks[4])), [member[4] for member in expected])
    assert_same(outcome(pickle.loads(pickle.dumps(form.repair(bytearray(received), marks)))), expected)
    np.testing.assert_array_equal(form.encode(data.tobytes()), sent)


@pytest.mark.parametrize("name", NAMES)
def test_no_blocks(name):
    form = format_named(name)
    assert form.repair(b"").data.shape == (0, form.data_size) and form.encode(b"").shape == (0, form.size)


@pytest.mark.parametrize("name", NAMES)
def test_json_and_pickles_give_the_same_format(name, rng):
    form = format_named(name)
    data, blocks = random_blocks(form, 2, rng)
    for again in (Format.from_json(form.to_json().encode("utf-16")), pickle.loads(pickle.dumps(form))):
        assert again == form != format_named("golay" if name != "golay" else "cadu") and hash(again) == hash(form)
        np.testing.assert_array_equal(again.encode(data), blocks)


def test_symbols_of_four_bits():
    form = Format(5, [(Code.reed_solomon(16, 10, 6), 4 * np.arange(10))])
    assert form.encode(bytes.fromhex("123456")).tobytes().hex() == "123456d24e"
    assert form.repair(bytes.fromhex("12ff56d24e")).data.tobytes().hex() == "123456"


@pytest.mark.parametrize("degree", [1, 2, 3, 5, 7, 9, 12, 16, 17])
def test_words_over_any_binary_field_lie_end_to_end(degree, backend, rng):
    code = (
        Code.bch(15, 5) if degree == 1 else Code.reed_solomon(2**degree, min(2**degree - 1, 12), 1 + 2 * (degree > 2))
    )
    form = Format(degree * code.n, [(code, degree * bits(0, 8, code.n))])
    messages = rng.integers(2**degree, size=(6, 8, code.k))

    def packed(symbols):
        return np.packbits((symbols[..., None].astype(int) >> np.arange(degree)[::-1] & 1).reshape(6, -1), axis=1)

    words = code.encode(messages)
    np.testing.assert_array_equal(form.encode(packed(messages), backend=backend), packed(words))
    received = cc.channels.parse(f"weight:errors={cc.Decoder(code).radius}")(code, words, seed=1)[0]
    result = form.repair(packed(received), backend=backend)
    assert result.ok.all() and (result.blocks == packed(words)).all() and (result.data == packed(messages)).all()


def test_message_bits_that_do_not_fill_a_byte():
    words = [(Code.bch(31, 5), np.arange(31))]
    form = Format(4, words, data="message_bits")
    assert (Format(4, words).data_size, form.data_size) == (2, 3)
    assert form.repair(form.encode(b"ab\xf8") ^ 0x10 * (np.arange(4) == 2)).data.tobytes() == b"ab\xf8"
    with pytest.raises(
        ValueError, match="byte 2 of the data of block 0 is 252, and a block has no room for the last 3"
    ):
        form.encode(b"ab\xfc")
    assert cc.simulate(form, "bsc:p=0.001", max_arrays=200).errors == 0


def test_an_older_description_keeps_the_whole_bytes_that_it_stood_for():
    word = {"code": "bch:n=63,distance=7", "positions": {"start": 0, "shape": [8, 63]}}
    older, newer = (Format.from_json(described(size=63, word=word, version=version)) for version in (1, 3))
    assert older == Format(63, [(Code.bch(63, 7), bits(0, 8, 63))], data="whole_bytes") and newer.data_size == 45


def test_stored_descriptions_still_open():
    assert Format.parse(ROOT / "tests/samples/format-v3-hamming.json") == format_named("hamming")
    typed = Format.parse(ROOT / "tests/samples/format-v3-typed.json")
    mask, mirror = (
        bytes(60) + b"\x12\x34" + bytes(2),
        np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little"),
    )
    words = [(Code.bch(255, 5).shortened((1, 250)), bits(0, 2, 250) ^ 8)]
    assert typed == Format(64, words, data="message_bits", mask=mask, table=mirror, erased_pages=True)
    assert Format.parse(ROOT / "tests/samples/format-v1-preset.json") == Format.parse("cadu:depth=5,dual=false")
    assert Format.parse(ROOT / "tests/samples/format-v1-written.json") == format_named("unaligned_bch")
    positions = np.hstack([np.arange(4, 36).reshape(16, 2).T, np.arange(40, 48).reshape(2, 4)])
    typed = Format(48, [(rs(20, 16), positions)], data=range(6, 36), mask=b"\x1a\xcf" + bytes(46))
    assert Format.parse(ROOT / "tests/samples/format-v1-typed.json") == typed


WORD = rs(10, 6)
WRONG_ARGUMENTS = [
    ((0, [(WORD, bits(0, 1, 10))]), {}, "size must be an integer from 1"),
    ((2**40, [(WORD, bits(0, 1, 10))]), {}, "size must be an integer from 1 to 4194304"),
    ((10, (WORD, bits(0, 1, 10))), {}, "list of .code, positions. pairs"),
    ((10, []), {}, "from 1 to 256 families"),
    ((10, [("ccsds", bits(0, 1, 10))]), {}, "must be a Code"),
    ((10, [(Code.reed_solomon(17, 10, 6), bits(0, 1, 10))]), {}, r"not GF\(17\)"),
    ((10, [(Code.reed_solomon(16, 10, 6), bits(0, 1, 10))]), {}, "positions count bits, and each symbol takes 4"),
    ((5, [(Code.reed_solomon(16, 10, 6), 4 * bits(0, 1, 10) + 1)]), {}, "symbols of 4 bits start at its bits 0 to 36"),
    ((70, [(cc.NandHamming(64), bits(1, 1, 530))]), {}, "count up from a multiple of 8"),
    ((70, [(cc.NandHamming(64), bits(0, 1, 530)), (WORD, bits(0, 1, 10))]), {}, "share a bit"),
    ((10, [(WORD, bits(0, 1, 10))] * 2), {"erased_pages": True}, "not for families that cross"),
    ((10, [(WORD, bits(0, 1, 10))]), {"erased_pages": "no"}, "True or False"),
    ((10, [(WORD, bits(0, 1, 10))]), {"data": "message bit"}, "Did you mean 'message_bits'"),
    ((10, [(WORD, bits(1, 1, 10))]), {}, r"positions\[0, 9\] is 10, outside the block: its bytes are 0 to 9"),
    ((10, [(WORD, bits(-2, 1, 10))]), {}, r"positions\[0, 0\] is -2"),
    ((1, [(Code.bch(15, 3), bits(0, 1, 15))]), {}, "its bits are 0 to 7"),
    ((20, [(WORD, bits(0, 10, 2))]), {}, r"shape \(words, 10\)"),
    ((20, [(WORD, [range(10), range(9, 19)])]), {}, "byte 9 is in the positions twice"),
    ((10, [(WORD, bits(0, 1, 10) / 2)]), {}, "whole numbers"),
    ((10, [(WORD, [[2**70] * 10])]), {}, "no symbol"),
    ((10, [(WORD, np.broadcast_to(0, (2**30, 10)))]), {}, "the limit is 2\\^22"),
    ((10, [(WORD, bits(0, 1, 10))]), {"data": [3, 10]}, r"data\[1\] is 10"),
    ((10, [(WORD, bits(0, 1, 10))]), {"data": [3, 3]}, "twice"),
    ((10, [(WORD, bits(0, 1, 10))]), {"data": range(10**15)}, "too many"),
    ((10, [(WORD, bits(0, 1, 10))]), {"data": 6}, "offsets"),
    ((10, [(WORD, bits(0, 1, 10))]), {"mask": bytes(9)}, "mask must be 10 bytes, not 9"),
    ((10, [(WORD, bits(0, 1, 10))]), {"mask": [256] * 10}, "no byte"),
    ((10, [(WORD, bits(0, 1, 10))]), {"table": bytes(256)}, "two bytes to the symbol 0"),
]


@pytest.mark.parametrize(
    ("arguments", "options", "message"), WRONG_ARGUMENTS, ids=[case[2] for case in WRONG_ARGUMENTS]
)
def test_a_wrong_layout_says_why(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Format(*arguments, **options)


def test_a_layout_that_cannot_be_encoded_says_why():
    outer, inner = (rs(12, 8), bits(0, 1, 12)), (rs(16, 12, first_root=9), bits(0, 1, 16))
    assert Format(16, [outer, inner]).encode(b"12345678").shape == (1, 16)
    for form, message in (
        (Format(16, [inner, outer]), "List a family after"),
        (Format(12, [outer], data=range(12)), "data lie on the parity"),
        (Format(12, [(outer[0], [*range(11), -1])]), "does not store all its parity"),
    ):
        with pytest.raises(ValueError, match=message):
            form.encode(np.ones(form.data_size, int))


@pytest.mark.parametrize(
    ("blocks", "erasures", "message"),
    [
        (bytes(205), None, "205 bytes, which is not a whole number of blocks of 204"),
        (np.zeros(408, np.uint8), None, r"reshape\(-1, 204\)"),
        (np.zeros((2, 188), np.uint8), None, r"shape \(..., 204\)"),
        (np.full(204, 256), None, r"blocks\[0\] is 256"),
        (bytes(204), np.zeros(188, bool), "broadcasts"),
        ("dump.ts", None, "array"),
    ],
    ids=range(6),
)
def test_wrong_blocks_say_why(blocks, erasures, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Format.parse("ts204").repair(blocks, erasures)


def described(**changes):
    word = {"code": "reed_solomon:field=256,n=10,k=6", "positions": {"start": 0, "shape": [1, 10]}}
    members = {"format": "cc2d-format", "version": 1, "size": 10, "words": [word | changes.pop("word", {})]}
    return json.dumps(members | changes)


WRONG_JSON = [
    (described(version=4), "version 1 or 2 or 3, not 4"),
    (described(word={"code": "nand_hamming:step=300"}), "power of two"),
    (described(mask={"8": "ffffff"}), "ends past the block's 10 bytes"),
    (described(mask={"1": "ffff", "2": "01"}), "overlaps another"),
    (described(mask={"one": "ff"}), "a mask in pieces is like"),
    (described(bit_order=7, table=list(range(256))), "only one of them"),
    (described(bit_order=8), "is for binary words"),
    (Code.parse("ccsds").to_json(), "cc2d-format"),
    (described(sise=3), "Did you mean 'size'"),
    (described(size="ten"), "size must be an integer"),
    (described(words={}), "words must be a list"),
    (described(words=[[1, 2]]), "must be an object with the keys code, positions"),
    (described(word={"code": "other.json"}), "preset, a constructor"),
    (described(word={"code": "reed_solomon:field=256,n=300,k=6"}), r"words\[0\]: n must be at most"),
    (described(word={"positions": {"start": 0, "shape": [10**6, 10**6]}}), "at most 2\\^22"),
    (described(word={"positions": [{"start": 0, "shape": [2**22]}] * 1000}), "more than 2\\^22"),
    (described(word={"positions": {"start": 0, "shape": [1, 10], "strides": [1]}}), "one number for each side"),
    (described(word={"positions": {"shape": [1, 10]}}), "needs the key 'start'"),
    (described(word={"positions": [[0, 1], [2]]}), "rectangular"),
    (described(word={"positions": None}), "array or a list"),
    (described(mask="xyz"), "hexadecimal"),
    (described(preset="cadu"), "preset"),
    ('{"format": "cc2d-format", "version": 1, "preset": "a.json"}', "the preset must be one of"),
    ("[" * 100_000, "nests at most"),
]


@pytest.mark.parametrize(("text", "message"), WRONG_JSON, ids=[case[1] for case in WRONG_JSON])
def test_a_wrong_description_says_why(text, message):
    with pytest.raises(ValueError, match=message):
        Format.from_json(text)


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(1 << 34)
    with pytest.raises(ValueError, match="larger than 128 MiB"):
        Format.parse(tmp_path / "huge.json")
