"""Why a decoder fails: a few of its failing patterns, shrunk until no error can be removed."""

import os
from typing import Any

import numpy as np

from .._backends import registry
from .._backends.numpy import cooling as twins
from .._batches.devices import moved, to_host
from .._batches.llrs import llr_shape
from .._fields.integers import Array
from .._plans.noise import Harm
from .._support import files, pictures
from .._support.progress import progress_bar
from . import failures, pattern_picture, rare
from .cooling import plans
from .failures import Failed
from .trials import Task, chunks

_MOST_PATTERNS = 16
_MOST_ERRORS = 2000  # of all the patterns together, unless one has more. Each takes a few decodes.


def _under_noise(task: Task, sent: Array, noise: Array | None) -> Failed:
    """What the decoder gets for these codewords under a chain's noise, or under none."""
    code, outcomes, count = task.decoder.code, rare.outcomes_of(task), len(sent)
    plan = plans.plan_of(code, outcomes, plans.Step(outcomes.hottest, None, None))
    noise = np.full((count, code.n * plan.slots), outcomes.harmless) if noise is None else noise
    received = twins.received(plan, sent.reshape(count, -1), noise)
    shape = llr_shape(code.field, code.shape) if plan.gives_llrs else code.shape
    return Failed(
        sent.reshape(count, *code.shape),
        (received.view(np.float32) if plan.gives_llrs else received).reshape(count, *shape),
        (noise != 0).reshape(count, *shape) if outcomes.harm == Harm.ERASE else None,
    )


def _failed(found: rare.Found, seed: int) -> Failed | None:
    if found.reading is not None:
        return _under_noise(found.task, found.reading.sent, found.reading.noise) if len(found.reading.sent) else None
    parts: list[Failed] = []
    room = wanted = min(_MOST_PATTERNS, found.count.tally.errors)
    for chunk in chunks(found.task, seed, 0, found.count.tally.arrays):
        parts += failures.failed_in(found.task, chunk, room)
        room = wanted - sum(len(part.sent) for part in parts)
    return failures.joined(parts) if room < wanted else None


class _Shrinking:
    """`errors` marks what is left of each pattern: wrong or erased symbols, or bits whose LLR is not on their side."""

    def __init__(self, task: Task, failed: Failed) -> None:
        self._task, self._failed, self._clean = task, failed, _under_noise(task, failed.sent, None).received
        is_soft = task.decoder.takes == "llrs"
        errors = np.sign(failed.received) != np.sign(self._clean) if is_soft else failed.received != self._clean
        self._at_first = errors if failed.erasures is None else errors | failed.erasures
        count = max(1, np.count_nonzero(self._at_first.reshape(len(errors), -1).sum(axis=1).cumsum() <= _MOST_ERRORS))
        self.errors = self._at_first[:count].copy()

    def arrays(self, patterns: Array, errors: Array) -> Failed:
        sent, received, erasures = (None if part is None else part[patterns] for part in self._failed)
        assert sent is not None and received is not None
        mended = self._at_first[patterns] & ~errors
        return Failed(
            sent, np.where(mended, self._clean[patterns], received), None if erasures is None else erasures & errors
        )

    def decoded(self, failed: Failed) -> tuple[Array, Array]:
        """The codewords, and whether each is `ok`."""
        xp = registry.device_for("cuda", True).xp if self._task.on_device else np
        arguments: list[Any] = [moved(failed.received, xp)]
        if self._task.decoder.takes == "symbols":
            arguments.append(None if failed.erasures is None else moved(failed.erasures, xp))
        result = self._task.decoder.decode(*arguments)
        return to_host(result.codewords), to_host(result.ok)

    def shrink(self, progress: bool | None) -> None:
        """Large blocks of errors go first. It ends with a pass in which no single error could be removed."""
        block = 1 << max(int(self.errors.sum(axis=(1, 2)).max()) // 2, 1).bit_length() - 1
        with progress_bar("shrinking failures", None, " arrays", progress) as bar:
            while self._remove_blocks(block, bar) or block > 1:
                block = max(block // 2, 1)

    def _remove_blocks(self, block: int, bar: Any) -> bool:
        """Tries each block of each pattern's errors once. Returns whether any was removed."""
        before, flat = self.errors.sum(), self.errors.reshape(len(self.errors), -1)
        numbers = np.where(flat, (flat.cumsum(axis=1) - 1) // block, -1).reshape(self.errors.shape)
        last_numbers = numbers.max(axis=(1, 2))
        for number in range(last_numbers.max() + 1):
            patterns = np.flatnonzero(last_numbers >= number)
            fewer = self.errors[patterns] & (numbers[patterns] != number)
            codewords, ok = self.decoded(trial := self.arrays(patterns, fewer))
            still_fails = ~ok | (codewords != trial.sent).any(axis=(1, 2))
            self.errors[patterns[still_fails]] = fewer[still_fails]
            bar.update(len(patterns))
        return bool(self.errors.sum() < before)


def save(folder: str, found: rare.Found, title: str, settings: rare.Settings) -> list[str]:
    """Writes the patterns from the smallest up, and their picture. Returns notes that say where they are."""
    task, failed = found.task, _failed(found, settings.seed)
    if failed is None:
        return [f"{title}: no failure was found, so none is saved"]
    shrinking = _Shrinking(task, failed)
    shrinking.shrink(settings.progress)
    sizes = shrinking.errors.sum(axis=(1, 2))
    order, stem = sizes.argsort(kind="stable"), os.path.join(folder, f"{task.name}-{settings.seed}-shrunk")
    shrunk = shrinking.arrays(order, shrinking.errors[order])
    with files.Outputs() as outputs:
        replay = failures.write(outputs, stem, task, shrunk)
    with pictures.Picture(f"{stem}.png") as picture:
        scene = pattern_picture.Scene(shrunk, shrinking.errors[order], *shrinking.decoded(shrunk))
        is_drawn = picture.draw(lambda: pattern_picture.figure(scene, title))
    least, most = sizes.min(), sizes.max()
    told = f"{title}: {len(sizes)} failure{'s shrink' if len(sizes) > 1 else ' shrinks'} to "
    told += f"{least:,} errors" if least == most else f"between {least:,} and {most:,} errors"
    return [f"{told}; drew {stem}.png" if is_drawn else told, replay]
