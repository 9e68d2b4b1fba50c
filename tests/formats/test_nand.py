"""Controllers' presets, the Hamming code and erased pages, against pages that tests/controllers.py builds."""

import itertools

import numpy as np
import pytest
from controllers import CONTROLLERS, bits, repairs_new_pages

import cc2d_gpu as cc
from cc2d_gpu import Code, Format, Status

PRESETS = {name: f"nand:{options}" for name, (_, options) in CONTROLLERS.items() if options is not None}


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_repairs_and_writes_its_controllers_pages(name, rng):
    controller, form = CONTROLLERS[name][0], Format.parse(PRESETS[name])
    assert repairs_new_pages(form, controller, rng)
    sent = controller.written(4, rng, metadata=False)
    sent[0] = 0xFF
    np.testing.assert_array_equal(form.reencode(sent), sent)
    ours = form.encode(data := rng.integers(256, size=(3, controller.page), dtype=np.uint8))
    covered = form._scheme.layout.covered if controller.order == 0 else 0xFF
    np.testing.assert_array_equal(controller.encoded(ours) & covered, ours & covered)
    np.testing.assert_array_equal(form.repair(ours).data, data)
    erased = controller.with_errors(np.full_like(sent, 0xFF), controller.t, rng)
    assert (form.repair(erased).blocks == 0xFF).all() and Format.parse(str(form)) == form


@pytest.mark.parametrize(
    ("options", "fill", "start", "parity"),
    [
        ("t=4", 0, 2084, "2813cc3996ac7f"),
        ("t=8", 0, 2060, "ef512e09ed939ac29779e524b5"),
        ("layout=atmel,t=8,inverted=true", 0, 2060, "f78a7490b7c95943e99ea724ad"),
        ("layout=marvell", 0, 2080, "eeabf96263a3cb9e"),
    ],
)
def test_published_parities(options, fill, start, parity, backend):
    page = Format.parse(f"nand:{options}").encode(np.full(2048, fill), backend=backend)
    assert page[start:].tobytes().hex().startswith(parity)


@pytest.mark.parametrize(
    ("options", "start", "parity"),
    [
        ("layout=smartmedia", 525, "a5aaa7"),
        ("layout=smartmedia,step=512", 525, "a5aaa6"),
        ("layout=hamming,page=512,spare=16", 512, "aaa5a7"),
        ("layout=hamming,page=512,spare=16,step=512", 512, "aaa5a6"),
    ],
)
def test_published_hamming_parities(options, start, parity, backend):
    page = Format.parse(f"nand:{options}").encode(b"123456789".ljust(512, b"\0"), backend=backend)[0]
    assert page[start : start + 3].tobytes().hex() == parity


def test_the_hamming_code_corrects_every_bit_and_detects_two(backend, rng):
    code = cc.NandHamming(64)
    form = Format(67, [(code, np.arange(code.n))])
    sent, units = form.encode(rng.bytes(64)), np.packbits(np.eye(code.n, 536, dtype=np.uint8), axis=1)
    result = form.repair(sent ^ units, backend=backend)
    assert (result.blocks == sent).all() and (result.status == Status.CORRECTED).all()
    pairs = [*itertools.product((0, 77, 512, 529), range(code.n))]
    doubles = np.array([units[one] ^ units[other] for one, other in pairs if one != other])
    assert not form.repair(sent ^ doubles, backend=backend).ok.any()
    assert not form.repair(sent, np.arange(67) == 5, backend=backend).ok.any()  # it cannot fill a byte


@pytest.mark.parametrize("t", [4, 8])
def test_gpmi_data_follow_the_metadata_and_take_back_the_marked_byte(t, rng):
    controller = CONTROLLERS[f"gpmi{t}"][0]
    pages = controller.written(3, rng)
    data = Format.parse(f"nand:layout=gpmi,t={t}").repair(pages).data
    pages[:, [0, 2048]] = pages[:, [2048, 0]]
    places = bits(*((10 + j * (512 + 13 * t / 8), 512) for j in range(4)))
    stream = np.unpackbits(pages, axis=1, bitorder="little")
    np.testing.assert_array_equal(data, np.packbits(stream[:, places], axis=1, bitorder="little"))


def test_a_layouts_own_erased_pages_go_by_the_stored_bits(backend, rng):
    code, received = Code.bch(511, 7).shortened((1, 300)), np.full((5, 76), 0xFF, np.uint8)
    words, options = [(code, 3 + np.arange(600).reshape(2, 300))], {"mask": rng.bytes(76)}
    received[:, 9] = 0xFF, 0xFE, 0xFC, 0xF8, 0xF0
    result = Format(76, words, erased_pages=True, **options).repair(received, backend=backend)
    assert result.status[:4].tolist() == [0, 1, 1, 1] and (result.blocks[:4] == 0xFF).all()
    assert not (result.blocks[4] == 0xFF).all()
    assert Format(76, words, **options).repair(received[0], backend=backend).status != Status.CLEAN


def test_a_codeword_that_is_nearly_all_ones_is_not_erased(backend):
    code = Code.bch(127, 3).shortened((1, 120))
    near = Format(15, [(code, np.arange(120))]).repair(b"\xff" * 15).blocks
    assert np.unpackbits(~near).sum() == 1
    form = Format(15, [(code, np.arange(120))], erased_pages=True)
    result = form.repair(np.vstack([near, np.full_like(near, 0xFF)]), backend=backend)
    assert result.status.tolist() == [Status.CLEAN] * 2 and (result.blocks[0] == near).all()


@pytest.mark.parametrize("wrong", ["t=1", "layout=hamming,ecc_offset=2"])
def test_a_wrong_preset_that_corrects_most_words_gets_a_warning(wrong, tmp_path, rng):
    controller = CONTROLLERS["linux4"][0]
    controller.dump(40, 0.5, rng).tofile(path := tmp_path / "dump")
    assert any("took all t = 1 corrections" in note for note in Format.parse(f"nand:{wrong}").repair_file(path).notes)
    assert not any("took all" in note for note in Format.parse("nand").repair_file(path).notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("layout=omap,t=4", "t = 8 or 16"),
        ("layout=omap,t=16", "needs spare=106 or more"),
        ("layout=gpmi,t=10", "needs spare=75 or more"),
        ("layout=broadcom,t=12", "needs oob=20 or more"),
        ("layout=atmel,ecc_offset=40", "ecc_offset is at most 36"),
        ("layout=marvell,poly=0x201b", "degree 13"),
        ("layout=hamming,t=4", "t=1, and step=256 or 512"),
        ("layout=hamming,poly=0x201b", "not for hamming"),
        ("layout=gpmi,oob=16", "is for the layouts broadcom"),
        ("layout=omapp", "Did you mean 'omap'"),
        ("layout=gpmi,step=0", "step must be an integer"),
    ],
)
def test_a_wrong_option_says_why(options, message):
    with pytest.raises(ValueError, match=message):
        Format.parse(f"nand:{options}")
