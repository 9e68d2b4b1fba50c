"""Counts add up across releases only while a decoder returns the same, so a change must come with a new revision."""

import json

import pytest
import revisions
from catalogue import code_named

DIGESTS = json.loads(revisions.STORED.read_text())


@pytest.mark.parametrize("name", revisions.CODES)
def test_a_decoder_returns_what_its_revision_always_has(name):
    found = {revisions.key(decoder): revisions.digest(decoder) for decoder in revisions.decoders(code_named(name))}
    stored = DIGESTS.get(name, {})
    assert set(found) <= set(stored), "store the new revision's digests with `python tests/revisions.py`"
    assert found == {key: stored[key] for key in found}, "the outputs have changed, so raise the decoder's revision"
