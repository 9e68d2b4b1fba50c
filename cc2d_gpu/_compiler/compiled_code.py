"""The plans of one code."""

import functools

from .._zeros import bound
from .._zeros.extended import Extended
from .._zeros.structure import Structure
from . import borders, copies, encoding, spectra


class CompiledCode:
    """What is worked out once for a code, when it is first needed."""

    def __init__(self, structure: Structure) -> None:
        self.structure = self.arrangement = structure
        self.schedule = functools.cache(lambda: bound.best_schedule(structure))
        self.encoder = functools.cache(lambda: encoding.encoder(structure))
        self.extractor = functools.cache(lambda: copies.extractor(structure))
        self.shifter = functools.lru_cache(16)(functools.partial(copies.shifter, structure))
        self.transform = functools.cache(lambda: spectra.transform(structure))
        self.inverse_transform = functools.cache(lambda: spectra.inverse_transform(structure))
        self.syndromes = functools.cache(lambda: spectra.syndromes(structure, structure.zeros))
        self.parity_check = functools.cache(lambda: spectra.parity_check(structure))

    @property
    def distance_bound(self) -> int:
        return self.schedule().bound


class CompiledExtension:
    """The same for an extended code, as far as it has it. `structure` is that of its base."""

    def __init__(self, code: Extended) -> None:
        self.structure, self.arrangement = code.base, code
        self.encoder = functools.cache(lambda: borders.encoder(code))
        self.extractor = functools.cache(lambda: copies.extractor(code))
        self.parity_check = functools.cache(lambda: borders.parity_check(code))

    @property
    def distance_bound(self) -> int:
        return self.arrangement.distance_bound
