"""The plans of one code."""

import functools

from .._zeros import bound
from .._zeros.extended import Extended
from .._zeros.pairs import Pairs
from .._zeros.structure import Structure
from . import borders, copies, encoding, spectra


class CompiledCode:
    """What is worked out once for a code, when it is first needed. `structure` is the ideal, or the one it extends."""

    def __init__(self, code: Structure | Extended) -> None:
        self.arrangement, self.structure = code, code.base
        if isinstance(code, Extended):
            self.schedule = functools.cache(code.schedule)
            self.encoder = functools.cache(lambda: borders.encoder(code))
        else:
            self.schedule = functools.cache(lambda: bound.best_schedule(code))
            self.encoder = functools.cache(lambda: encoding.encoder(code))
        self.extractor = functools.cache(lambda: copies.extractor(code))
        self.parity_check = functools.cache(lambda: spectra.parity_check(code))
        self.shifter = functools.lru_cache(16)(functools.partial(copies.shifter, code.base))
        self.transform = functools.cache(lambda: spectra.transform(code.base))
        self.inverse_transform = functools.cache(lambda: spectra.inverse_transform(code.base))
        self.pairs = functools.cache(lambda: Pairs(code.base))
        self.syndromes = functools.cache(lambda: spectra.syndromes(code.base, code.base.zeros))

    @property
    def distance_bound(self) -> int:
        return self.schedule().bound

    def of_base(self) -> "CompiledCode":
        return CompiledCode(self.structure) if self.arrangement.is_extended else self
