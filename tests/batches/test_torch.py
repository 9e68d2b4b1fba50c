"""PyTorch's own tensors, on the CPU. `make test-slow` installs it."""

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome
from tensors import KINDS

import cc2d_gpu as cc

pytestmark = pytest.mark.slow
CODE = cc.Code.parse("bch:n=31,distance=5")  # the word of all ones is in it, so negated LLRs decode too
SENT = CODE.encode(np.random.default_rng(0).integers(2, size=(40, CODE.k)))
LLRS = cc.channels.AWGN(5).llrs(CODE, SENT, seed=1)
DECODER = cc.SoftDecoder(CODE)


@pytest.fixture(scope="module")
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize("kind", KINDS)
def test_a_tensor_decodes_as_its_values_do(torch, kind):
    tensor = KINDS[kind](torch, torch.from_numpy(LLRS))
    assert tensor.is_neg() == kind.startswith("negated")
    found = DECODER.decode(tensor)
    assert_same(outcome(found), outcome(DECODER.decode(tensor.detach().to_dense().tolist())))
    assert (found.codewords == SENT).all(axis=(1, 2)).sum() >= 38


def test_samples_priors_symbols_and_masks(torch):
    samples = torch.from_numpy(LLRS[:, 0]).bfloat16() / 8
    lazy = torch._neg_view(-samples).requires_grad_()
    expected = cc.detect(samples.float().numpy(), "bpmr", 0.5, samples.float().numpy())
    np.testing.assert_array_equal(cc.detect(lazy, "bpmr", 0.5, lazy), expected)
    given = mixed_damage(CODE, 20, np.random.default_rng(1))[1:]
    tensors = torch.from_numpy(given[0]).bfloat16().requires_grad_(), torch.from_numpy(given[1])
    assert_same(outcome(cc.Decoder(CODE).decode(*tensors)), outcome(cc.Decoder(CODE).decode(*given)))


def test_what_holds_no_real_numbers_says_so(torch):
    llrs = torch.from_numpy(LLRS)
    for tensor, message in [(llrs.to("meta"), "meta tensor"), (torch.complex(llrs, llrs).conj(), "not complex64")]:
        with pytest.raises(TypeError, match=message):
            DECODER.decode(tensor)
