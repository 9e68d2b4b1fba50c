"""The plans of one code."""

import functools

from .._zeros import bound
from .._zeros.structure import Structure
from . import copies, encoding, spectra


class CompiledCode:
    """What is worked out once for a code, when it is first needed."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.schedule = functools.cache(lambda: bound.best_schedule(structure))
        self.encoder = functools.cache(lambda: encoding.encoder(structure))
        self.extractor = functools.cache(lambda: copies.extractor(structure))
        self.shifter = functools.lru_cache(16)(functools.partial(copies.shifter, structure))
        self.transform = functools.cache(lambda: spectra.transform(structure))
        self.inverse_transform = functools.cache(lambda: spectra.inverse_transform(structure))
        self.syndromes = functools.cache(lambda: spectra.syndromes(structure, structure.zeros))
        self.parity_check = functools.cache(lambda: spectra.parity_check(structure))
