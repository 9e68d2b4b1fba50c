"""Prints how the cuda back end would launch some calls on a batch that fills a device."""

import numpy as np

import cc2d_gpu as cc
from cc2d_gpu._backends.cuda.launching import Launcher

choose = Launcher.geometry


def reporting(self, operation, arguments, arrays):
    found = choose(self, operation, arguments, 10**6)
    if operation.kernel.name != "select":
        sizes = (
            f"{1 << found.group_bits:3} arrays, {found.shared_bytes:5} shared and {found.scratch_bytes:6} global bytes"
        )
        print(f"    {operation.kernel.name:8} {found.threads:3} threads, {sizes}")
    return choose(self, operation, arguments, arrays)


if __name__ == "__main__":
    Launcher.geometry = reporting
    for text in ("example", "hyperbolic:field=16,shape=15x15,distance=9", "ccsds", "dvd"):
        code = cc.Code.parse(text)
        print(f"{text}: encode, then decode")
        cc.Decoder(code, backend="cuda").decode(code.encode(np.ones(code.k, int), backend="cuda"))
    print("solve, 32x32 over GF(256)")
    cc.solve(256, np.eye(32, dtype=int), np.ones(32, int), backend="cuda")
