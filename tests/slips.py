"""Streams that slip, and what became of their frames."""

import numpy as np

from cc2d_gpu import Format


def sent_frames(form, count, rng):
    """Data, and its blocks. Packets get their sync byte, and a PID that mimics it."""
    form = Format.parse(form) if isinstance(form, str) else form
    data = rng.integers(256, size=(count, form.data_size), dtype=np.uint8)
    if str(form).startswith("ts204"):
        data[:, [0, 2]] = 0x47
    return data, form.encode(data, backend="cpu")


def with_events(sent, marker_bytes, kinds, rng, *, bit_errors=0.0, trailer=0, share=0.1):
    """A stream with an event in a share of its frames, and which frames one cut through."""
    pieces, is_cut, polarity = [], np.zeros(len(sent), bool), 0

    def noise(bits):
        return rng.integers(2, size=bits, dtype=np.uint8)

    for number, frame in enumerate(sent):
        bits, place = np.unpackbits(frame) ^ polarity, 8 * rng.integers(len(frame))
        kind = rng.choice(kinds) if rng.random() < share else None
        is_cut[number] = kind in ("insert", "delete", "bits", "flip")
        if kind in ("insert", "delete", "bits"):
            length = rng.integers(1, 4) if kind == "bits" else 8 * rng.integers(1, 5)
            grows = kind == "insert" or (kind == "bits" and rng.random() < 0.5)
            bits = np.insert(bits, place, noise(length)) if grows else np.delete(bits, slice(place, place + length))
        elif kind == "junk":
            pieces.append(noise(8 * rng.integers(1, 3000)))
        elif kind == "marker":
            bits[: 8 * marker_bytes] = noise(8 * marker_bytes)
        elif kind == "flip":
            bits[place:] ^= 1
            polarity ^= 1
        pieces += [bits, noise(8 * trailer)]
    bits = np.concatenate(pieces)
    bits[rng.integers(len(bits), size=rng.poisson(bit_errors * len(bits)))] ^= 1
    return np.packbits(bits), is_cut


def good_data(form, stream, folder, **options):
    """The report, the data of the blocks that it calls good, and which of those it warns of."""
    (folder / "dump").write_bytes(bytes(stream))
    report = form.repair_file(folder / "dump", folder / "data", data=True, report=folder / "r.csv", **options)
    data = np.fromfile(folder / "data", np.uint8).reshape(report.blocks, form.data_size)
    rows = [line.split(",") for line in (folder / "r.csv").read_text().splitlines()[1:]]
    is_bad, is_warned = (
        np.isin(np.arange(len(data)), [int(row[0]) for row in rows if row[3] in names])
        for names in (("lost", "unchecked"), ("warning",))
    )
    return report, data[~is_bad], is_warned[~is_bad]


def score(sent_data, found):
    """Which blocks were found that were never sent, and which were sent and not found."""
    sent, seen = set(map(bytes, sent_data)), set(map(bytes, found))
    return np.array([bytes(block) not in sent for block in found], bool), np.array(
        [bytes(block) not in seen for block in sent_data]
    )
