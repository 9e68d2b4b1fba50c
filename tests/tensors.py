"""Each kind of tensor that may hold LLRs, made from a plain one on the CPU or on a GPU."""

KINDS = {
    "plain": lambda torch, llrs: llrs,
    "strided": lambda torch, llrs: llrs.repeat_interleave(2, -1)[..., ::2],
    "float16": lambda torch, llrs: llrs.half(),
    "bfloat16": lambda torch, llrs: llrs.bfloat16(),
    "strided_bfloat16": lambda torch, llrs: llrs.bfloat16().transpose(0, 2).contiguous().transpose(0, 2),
    "float8": lambda torch, llrs: llrs.to(torch.float8_e4m3fn),
    "with_a_gradient": lambda torch, llrs: llrs.clone().requires_grad_() * 1,
    "parameter": lambda torch, llrs: torch.nn.Parameter(llrs.bfloat16()),
    "negated_lazily": lambda torch, llrs: torch.complex(llrs * 0, -llrs).conj().imag,
    "negated_bfloat16": lambda torch, llrs: torch._neg_view(-llrs.bfloat16()),
    "sparse": lambda torch, llrs: llrs.to_sparse(),
}
