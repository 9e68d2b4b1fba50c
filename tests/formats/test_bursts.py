"""Damage that no word can repair alone."""

import numpy as np
import pytest
from beyond import Zeros, audio_cd

import cc2d_gpu as cc
from cc2d_gpu import Code, Status


def blocks_of(form, count, rng):
    return form.encode(rng.integers(256, size=(count, form.data_size), dtype=np.uint8))


def with_bursts(sent, length, rng, first=0, step=1):
    starts = first + step * rng.integers((sent.shape[1] - first - length) // step + 1, size=(len(sent), 1))
    places = np.arange(sent.shape[1])
    return sent ^ rng.integers(1, 256, sent.shape, np.uint8) * ((places >= starts) & (places < starts + length))


@pytest.mark.parametrize(("text", "length"), [("cadu", 96), ("cadu:depth=5,n=200,dual=false", 120)])
def test_a_frame_survives_a_burst_past_the_radius(text, length, backend, rng):
    form = cc.Format.parse(text)
    sent = blocks_of(form, 30, rng)
    received = np.vstack([with_bursts(sent[:10], size, rng, first=4) for size in (60, length, 200)])
    result = form.repair(received, backend=backend)
    assert result.status.tolist() == [Status.CORRECTED] * 10 + [Status.BEYOND_RADIUS] * 10 + [Status.FAILED] * 10
    np.testing.assert_array_equal(result.blocks, np.vstack([sent[:10], sent[:10], received[20:]]))


def test_such_a_repair_is_not_called_weak(rng, tmp_path):
    form = cc.Format.parse("cadu")
    sent = blocks_of(form, 20, rng)
    with_bursts(sent, 90, rng, first=8).tofile(tmp_path / "dump")
    report = form.repair_file(tmp_path / "dump", tmp_path / "out")
    assert (report.repaired, report.lost) == (20, 0)
    assert list(report.notes) == ["20 were repaired past the guarantee, and no checksum confirms them"]
    assert (tmp_path / "out").read_bytes() == sent.tobytes()


@pytest.mark.parametrize("slip", [-100, -96, -81, -68, 68, 81, 96, 100])
@pytest.mark.parametrize("place", [2, 4, 12, 1016])
def test_a_larger_slip_gives_no_wrong_frame(slip, place, rng, tmp_path):
    """Decoded together, the words of a frame come to their rotations from farther away."""
    form = cc.Format.parse("cadu:randomized=false")
    sent = blocks_of(form, 12, rng)
    stream, at = sent.tobytes(), 5 * form.size + place
    (tmp_path / "dump").write_bytes(stream[:at] + rng.bytes(max(slip, 0)) + stream[at + max(-slip, 0) :])
    report = form.repair_file(tmp_path / "dump", tmp_path / "out", data=True)
    found = np.fromfile(tmp_path / "out", np.uint8).reshape(-1, form.data_size)
    is_sent = (found[:, None] == form.repair(sent).data).all(axis=2).any(axis=1)
    assert is_sent.sum() >= max(report.clean + report.repaired, 10)


def test_bare_frames_that_are_read_far_too_late_are_refused(rng):
    form = cc.Format.parse("cadu:randomized=false")
    stream = blocks_of(form, 11, rng).ravel()
    for shift in (-96, -72, 72, 96):
        assert not form.repair(np.roll(stream, shift).reshape(11, -1)).ok.any()


def test_words_together_may_not_change_a_zero_that_is_not_stored(backend, rng):
    code, positions = Code.reed_solomon(256, 20, 14), np.arange(80).reshape(4, 20)
    form = cc.Format(80, [(code, positions)])
    sent = form.encode(rng.integers(1, 256, size=(5, form.data_size), dtype=np.uint8))
    received = sent.copy()
    received[:, positions[:, :4]] ^= rng.integers(1, 256, (5, 4, 4), np.uint8)
    assert (form.repair(received, backend=backend).blocks == sent).all()
    positions[0, 0] = -1
    assert not cc.Format(80, [(code, positions)]).repair(received, backend=backend).good.any()


def test_a_dvd_block_survives_a_run_of_zeros(rng):
    form = cc.Format.parse("dvdrom")
    sent = blocks_of(form, 40, rng)
    received = Zeros(2366)(None, sent, seed=1)[0]
    received[:16] = sent[:16] * np.repeat(~np.eye(16, dtype=bool), 2366, axis=1)  # each whole recording frame
    result = form.repair(received)
    assert (result.status == Status.CORRECTED).all() and (result.blocks == sent).all()


@pytest.mark.parametrize("frames", [14, 16])
def test_an_audio_cd_passes_its_failed_frames_on_as_erasures(frames, rng):
    form = audio_cd()
    sent = blocks_of(form, 100, rng)
    result = form.repair(with_bursts(sent, 32 * frames, rng, step=32))
    assert result.ok.all() and (result.blocks == sent).all()


def test_passing_failures_on_is_the_same_on_every_back_end(compiled, rng):
    form = audio_cd(120)
    received = with_bursts(blocks_of(form, 8, rng), 32 * 14, rng)
    ours, theirs = (form.repair(received, backend=name) for name in (compiled, "numpy"))
    assert ours.ok.all() and (ours.blocks == theirs.blocks).all() and (ours.status == theirs.status).all()


def test_noise_and_constants_are_not_repaired(rng):
    for form in audio_cd(), cc.Format.parse("cadu"), cc.Format.parse("dvdrom"):
        noise = rng.integers(256, size=(20, form.size), dtype=np.uint8)
        noise[:3] = [[0x01], [0x55], [0xFF]]
        assert not form.repair(noise).ok.any()


@pytest.mark.parametrize(("lost", "stale"), [(5, 0), (2, 2)])
def test_passing_failures_on_does_not_spend_every_check_of_a_product(lost, stale, rng):
    """With four rows flagged, the columns would fit a row that is wrong but valid."""
    places, line = np.arange(100 * 100).reshape(100, 100), Code.reed_solomon(256, 100, 96)
    form = cc.Format(places.size, [(line, places), (line, places.T)])
    sent = blocks_of(form, 100, rng)
    received = sent ^ rng.integers(1, 256, sent.shape, np.uint8) * (rng.random(sent.shape) < 0.002 * stale)
    received[:, places[:lost]] = rng.integers(256, size=(100, lost, 100))
    received[:, places[lost : lost + stale]] = np.roll(sent, 1, axis=0)[:, places[lost : lost + stale]]
    assert form.repair(received).ok.sum() <= 2


def test_frames_that_are_no_ring_pass_their_failures_on_too(rng):
    form = audio_cd(260, is_a_ring=False)
    sent = blocks_of(form, 50, rng)
    received = sent.copy()
    received[:, 32 * 108 : 32 * 152] = with_bursts(sent[:, 32 * 108 : 32 * 152], 32 * 14, rng, step=32)
    result = form.repair(received)
    assert result.ok.all() and (result.blocks == sent).all()
