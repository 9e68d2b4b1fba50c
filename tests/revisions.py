"""Digests of what each decoder returns on fixed damage. `python tests/revisions.py` stores those of new revisions."""

import contextlib
import hashlib
import json

import numpy as np
from catalogue import EXTENDED, NAMES, code_named, codewords, mixed_damage, outcome
from subruns import ROOT

import cc2d_gpu as cc

STORED = ROOT / "tests/samples/decoder-digests.json"
CODES = [*NAMES, *EXTENDED]
_HARD = [{}, {"bounded": True}, {"partial": True}, {"locator": "cascade"}, {"locator": "product"}]
# These try many sets of positions, so only small codes get them.
_EXHAUSTIVE = [{"locator": locator} for locator in ("search", "erasures", "published")]
_EXHAUSTIVE += [{"cluster": (2, 2)}, {"method": "time"}, {"method": "frequency"}]
_SOFT = [{}, {"evidence": 0}, {"partial": True}, {"algorithm": "chase", "flips": 3}, {"algorithm": "gmd"}]


def decoders(code):
    """Those that take the code."""
    is_small = code.n <= 36 and code.distance_bound <= 5
    equalizers = [{"channel": "page:interleave=true+readback:snr=4"}] * (code.n * code.field.degree <= 1024)
    for kind, every in (
        (cc.Decoder, _HARD + _EXHAUSTIVE * is_small),
        (cc.SoftDecoder, _SOFT),
        (cc.TurboEqualizer, equalizers),
    ):
        for options in every:
            with contextlib.suppress(ValueError):
                yield kind(code, **options)


def _llrs(code, rng):
    """Noise from none to far too much, in whole numbers so that no rounding differs between machines."""
    sent = codewords(code, 40, rng).astype(np.int64)
    bits = (sent[..., None] >> np.arange(code.field.degree)[::-1] & 1).reshape(len(sent), code.shape[0], -1)
    spread = np.arange(len(sent))[:, None, None] + 8
    noise = sum(rng.integers(-spread, spread + 1, bits.shape) for _ in range(3))
    return (40 * (1 - 2 * bits) + noise).astype(np.float32)


def digest(decoder):
    code, rng = decoder.code, np.random.default_rng(0)
    if isinstance(decoder, cc.SoftDecoder):
        results = [decoder.decode(_llrs(code, rng))]
    elif isinstance(decoder, cc.TurboEqualizer):
        results = [decoder.decode(decoder.channel.samples(code, codewords(code, 40, rng), seed=0))]
    else:
        results = [decoder.decode(*mixed_damage(code, 150, rng, erased)[1:]) for erased in (False, True)]
    parts = [part.astype("<i4").tobytes() for result in results for part in outcome(result)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:10]


def key(decoder):
    return f"{decoder.name}, revision {decoder.revision}"


if __name__ == "__main__":
    stored = json.loads(STORED.read_text())
    for name in CODES:
        for decoder in decoders(code_named(name)):
            stored.setdefault(name, {}).setdefault(key(decoder), digest(decoder))
    STORED.write_text(json.dumps(stored, indent=1) + "\n")
