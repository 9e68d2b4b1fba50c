"""How long `cc.identify` takes on NAND pages, and whether the layout that it finds repairs new ones."""

import statistics
import time

import numpy as np
import pytest
from controllers import BCH, CONTROLLERS, gathered, primitive, repairs_new_pages

import cc2d_gpu as cc


def of_random_polynomials(rng):
    for degree in (13, 14, 15):
        for order in (0, 7, 4, 3, 8, 24):
            yield gathered(2048, 128, 512, primitive(degree, rng), int(rng.integers(3, 13)), 8, 24, order=order)


def timed(data, path):
    path.write_bytes(bytes(data))
    started = time.perf_counter()
    return cc.identify(path), time.perf_counter() - started


@pytest.mark.parametrize(
    ("layouts", "pages", "errors"), [("all", 64, 0.1), ("BCH", 256, 1), ("random polynomial", 64, 0.1)]
)
def test_identifying(layouts, pages, errors, note, tmp_path):
    rng, seconds, right = np.random.default_rng(1), [], 0
    known = [controller for controller, _ in (BCH if layouts == "BCH" else CONTROLLERS).values()]
    for controller in list(of_random_polynomials(rng)) if layouts == "random polynomial" else known:
        found, taken = timed(controller.dump(pages, errors, rng), tmp_path / "dump")
        seconds.append(taken)
        right += bool(found and repairs_new_pages(found.format, controller, rng))
    note(
        f"identify, {layouts} layouts, {pages} pages, {errors} errors a word",
        f"{right} of {len(seconds)} right; {statistics.median(seconds):.1f} s typical, {max(seconds):.1f} s at most",
    )
    assert right == len(seconds)


@pytest.mark.parametrize("size", [2112 * 1024, 20_000_003])
def test_identifying_noise(size, note, tmp_path):
    found, seconds = timed(np.random.default_rng(1).bytes(size), tmp_path / "dump")
    note(f"identify, {size:,} bytes of noise", f"{seconds:.1f} s")
    assert found is None
