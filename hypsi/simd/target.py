"""Which instruction set the kernels are compiled for.

HYPSI_SIMD=avx512|avx2|portable sets the vector width, once a process. LLVM splits vectors that are wider than
the processor's, so every choice runs everywhere.
"""

import functools
import os

import llvmlite.binding as llvm

from hypsi.core.errors import OptionError

# Widest first: the processor features that each needs, and its register size in bytes.
_SETS = {
    "avx512": (("avx512f", "avx512bw", "avx512vl", "avx2", "fma"), 64),
    "avx2": (("avx2", "fma"), 32),
    "portable": ((), 16),
}


@functools.cache
def host_features() -> dict[str, bool]:
    try:
        return dict(llvm.get_host_cpu_features())
    except RuntimeError:
        return {}


def available_sets() -> list[str]:
    return [name for name, (needs, _) in _SETS.items() if all(map(host_features().get, needs))]


def _choose() -> str:
    asked = os.environ.get("HYPSI_SIMD", "").lower() or available_sets()[0]
    if asked not in _SETS:
        raise OptionError(f"HYPSI_SIMD is {asked}, but must be one of {', '.join(_SETS)}")
    return asked


INSTRUCTION_SET = _choose()
VECTOR_BYTES = _SETS[INSTRUCTION_SET][1]
FLOAT_LANES = VECTOR_BYTES // 4
PROCESSOR = llvm.get_host_cpu_name()
