"""Finding the code of NAND pages from the pages alone."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from controllers import CONTROLLERS, chunked, gathered, generator, primitive, repairs_new_pages

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu
from cc2d_gpu._backends.numpy.word_search import find_words
from cc2d_gpu._backends.word_search import WordSearch

QUICK = ["linux4", "qnx", "gpmi4", "broadcom", "marvell", "mt7622", "linux16", "blackfin"]


def identified(data, tmp_path, **options):
    (tmp_path / "dump").write_bytes(bytes(data))
    return cc.identify(tmp_path / "dump", **options)


def some_slow(names, quick):
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.slow) for name in names]


@pytest.mark.parametrize("metadata", [True, False])
@pytest.mark.parametrize("name", some_slow(CONTROLLERS, QUICK))
def test_the_layout_that_is_found_repairs_new_pages(name, metadata, tmp_path, rng):
    controller = CONTROLLERS[name][0]
    form = identified(controller.dump(64, 0.1, rng, metadata), tmp_path, presets=False).format
    assert repairs_new_pages(cc.Format.from_json(form.to_json()), controller, rng, metadata)
    assert len(form.to_json()) < 2000


@pytest.mark.parametrize("name", some_slow(["omap8", "qnx", "gpmi4", "marvell", "mt7622", "allwinner"], []))
def test_nearly_every_page_may_have_errors(name, tmp_path, rng):
    controller = CONTROLLERS[name][0]
    assert repairs_new_pages(identified(controller.dump(256, 1, rng), tmp_path, presets=False).format, controller, rng)


@pytest.mark.parametrize("case", some_slow(["13/24", "14/8", "15/3"], ["13/24"]))
def test_any_primitive_polynomial_in_any_order(case, tmp_path, rng):
    degree, order = map(int, case.split("/"))
    poly = primitive(degree, rng)
    build = (gathered, 512, poly, 5, 6, 12) if degree % 2 else (chunked, 516, poly, 5, 528, 4)
    controller = build[0](2048, 64, *build[1:], order=order, inverted=order > 4)
    found = identified(controller.dump(64, 0.1, rng), tmp_path, presets=False)
    assert f"t = 5 bits a word; polynomial {poly:#x}" in dict(found.description)["code"]
    assert repairs_new_pages(found.format, controller, rng)


@pytest.mark.parametrize(
    "name",
    some_slow(["broadcom5", "smartmedia", "gpmi18", "sama5d4", "marvell8", "blackfin"], ["broadcom5", "smartmedia"]),
)
def test_a_preset_is_named_only_if_it_fits_every_word(name, tmp_path, rng):
    controller, options = CONTROLLERS[name]
    form = identified(controller.dump(64, 0.1, rng), tmp_path).format
    assert form == cc.Format.parse(f"nand:{options}") if options is not None else not str(form).startswith("nand")


@pytest.mark.slow
def test_a_mask_a_header_and_a_part_page(tmp_path, rng):
    controller = CONTROLLERS["allwinner"][0]
    mask, pages = rng.integers(256, size=controller.size, dtype=np.uint8), controller.written(20, rng)
    mask[-64:] = 0
    for data, offset in ((b"header" + (pages ^ mask).tobytes(), 6), ((pages ^ mask).tobytes()[:-99], 0)):
        found = identified(data, tmp_path, presets=False)
        assert found.offset == offset and any("may be a scrambler" in note for note in found.notes)
        assert (found.format.repair(controller.with_errors(pages, 24, rng) ^ mask).blocks == pages ^ mask).all()


@pytest.mark.slow
def test_two_partitions_give_two_layouts(cc2d, rng):
    first, second = CONTROLLERS["qnx"][0], CONTROLLERS["gpmi8"][0]
    np.vstack([first.dump(40, 0.1, rng), np.full((300, 2112), 0xFF, np.uint8), second.dump(40, 0.1, rng)]).tofile("d")
    summary = json.loads(cc2d("identify", "d", "--no-presets", "-o", "f.json", "--json")[1])
    assert (summary["format"], summary["other"]) == ("f.json", "f.other.json") and "only 50%" in summary["notes"][0]
    forms = [cc.Format.parse(name) for name in ("f.json", "f.other.json")]
    assert all(sum(repairs_new_pages(form, one, rng) for form in forms) == 1 for one in (first, second))


@pytest.mark.parametrize("options", [["-o", "my layout.json"], []], ids=["stored", "printed"])
def test_two_commands_go_from_an_unknown_dump_to_its_repair(options, cc2d, rng):
    controller = CONTROLLERS["qnx"][0]
    sent = controller.written(30, rng)
    controller.with_errors(sent, rng.poisson(0.3, (30, 4)), rng).tofile("dump")
    status, output, _ = cc2d("identify", "dump", "--no-presets", *options)
    assert status == 0 and "30 of 30 pages decode" in output and "cannot show the order of your bytes" in output
    command = shlex.split(output.splitlines()[-1])
    assert cc2d(*command[1:])[0] == 0 and Path(command[-1]).read_bytes() == sent.tobytes()
    assert cc2d("identify", "dump", "-o", "dump")[0] == 2


@pytest.mark.parametrize("name", ["nand_ps2_hamming.bin", "nand_qualcomm_64_t4.bin", "nand_qualcomm_128_t8.bin"])
def test_other_peoples_pages(name, dump):
    found = cc.identify(dump(name), presets=False)
    result = found.format.repair(dump(name).read_bytes())
    assert (result.status == cc.Status.CLEAN).all() and found.share == 1
    assert ("128 bytes with 20" if "ps2" in name else f"t = {name[-5]} bits") in dict(found.description)["code"]


def test_reed_solomon_pages_give_nothing(dump, short_search):
    assert cc.identify(dump("nand_qualcomm_64_rs.bin"), presets=False) is None


@pytest.mark.parametrize("kind", some_slow(["few_large_pages", "repeated", "constant_spare", "counter"], ["repeated"]))
def test_pages_without_parity_give_nothing(kind, tmp_path, rng, short_search):
    pages = rng.integers(256, size=(14, 17600) if kind == "few_large_pages" else (60, 2112), dtype=np.uint8)
    if kind == "repeated":
        pages = np.tile(pages[:4], (15, 1))
    if kind == "constant_spare":
        pages[:, 2048:], pages[::2, :2048] = 0xFF, np.tile(pages[::2, :8], 256)
    assert (
        identified(np.arange(pages.size // 4, dtype="<u4") if kind == "counter" else pages, tmp_path, presets=False)
        is None
    )


@pytest.mark.slow
def test_a_whole_search_finds_nothing_in_program_code(tmp_path):
    library = Path(sys.modules["numpy"].__file__).parent.glob("random/_generator*.so")
    assert identified(next(library).read_bytes()[: 2112 * 256], tmp_path) is None


def test_the_look_up_finds_planted_words_as_numpy_does(rng):
    moduli = [int(f"{generator(poly, 3):b}"[::-1], 2) for poly in (0x201B, 0x2027)]
    factor = np.frombuffer(f"{generator(0x2027, 4):b}".encode(), np.uint8) & 1
    word = np.convolve(factor, [1, *rng.integers(2, size=99), 1]) % 2
    rows = rng.integers(2, size=(3, 800), dtype=np.uint8)
    rows[0, 16 : 16 + len(word)] = word
    rows[1, np.r_[8:72, 300 : 300 + len(word) - 64]] = word
    rows[2, np.r_[8:72, 400:424, 452 : 452 + len(word) - 88]] = word
    sweeps = [[16, 16, 16, 16, 16, 17, 4], [8, 72, 72, 72, 240, 800, 4], [8, 72, 400, 424, 428, 500, 8]]
    search = WordSearch(np.packbits(rows, axis=1), np.array(moduli), np.array(sweeps), np.ones(800, bool))
    planted = [[1, 0, 0, 16, 169], [1, 1, 1, 300, 389], [1, 2, 2, 452, 517]]
    assert sorted(cpu.backend().find_words(search).tolist()) == sorted(find_words(search).tolist()) == planted


@pytest.mark.slow
def test_numpy_alone_finds_a_usual_code(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(cpu, "is_built", lambda: False)
    controller = CONTROLLERS["amlogic"][0]
    found = identified(controller.dump(10, 0, rng), tmp_path, presets=False)
    assert repairs_new_pages(found.format, controller, rng)
