"""Every instruction's code, including those that this processor lacks."""

import ctypes
import re

import llvmlite.binding as llvm
import numpy as np
import pytest
from llvmlite import ir

from hypsi.simd.byte_products import INSTRUCTIONS, emit_products, emit_totals
from hypsi.simd.target import PROCESSOR, host_features

# For each instruction: a processor that has it, and its name in assembly.
TARGETS = {
    "avx512vnni": ("x86_64", "cascadelake", r"vpdpbusd.*zmm"),
    "avxvnni": ("x86_64", "alderlake", r"vpdpbusd.*ymm"),
    "avx512bw": ("x86_64", "skylake-avx512", r"vpmaddubsw.*zmm"),
    "avx2": ("x86_64", "haswell", r"vpmaddubsw.*ymm"),
    "dotprod": ("aarch64", "neoverse-n1", "sdot"),
    "ssse3": ("x86_64", "core2", "pmaddubsw"),
}


def module_for(instruction):
    """f(blocks) replaces the first of four blocks by the totals of two rounds of products."""
    module, block = ir.Module(), ir.VectorType(ir.IntType(32), 16)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [block.as_pointer()]), "f")
    builder, sums = ir.IRBuilder(function.append_basic_block()), block(None)
    blocks = [builder.load(builder.gep(function.args[0], [ir.IntType(32)(n)]), align=1) for n in range(4)]
    for pair in (blocks[:2], blocks[2:]):
        sums = emit_products(builder, instruction, sums, *pair)
    builder.store(emit_totals(builder, instruction, sums), function.args[0], align=1)
    builder.ret_void()
    return module


def emulate(function):
    """Give an instruction a body, as its maker's manual defines it: sums of neighbouring products."""
    builder, result = ir.IRBuilder(function.append_basic_block()), function.ftype.return_type
    *start, left, right = function.args
    wide, neighbours = ir.VectorType(result.element, left.type.count), left.type.count // result.count
    widen = builder.zext if re.search("ub|bus", function.name) else builder.sext
    products, sums = (
        builder.mul(widen(left, wide), builder.sext(right, wide)),
        start[0] if start else result(None),
    )
    for first in range(neighbours):
        order = ir.VectorType(ir.IntType(32), result.count)(list(range(first, wide.count, neighbours)))
        sums = builder.add(sums, builder.shuffle_vector(products, products, order))
    builder.ret(sums)


@pytest.mark.parametrize("instruction", INSTRUCTIONS, ids=lambda each: each.name or "plain")
def test_every_instruction_gives_the_same_totals(instruction):
    llvm.initialize_native_target(), llvm.initialize_native_asmprinter()
    module, is_native = module_for(instruction), all(map(host_features().get, instruction.needs))
    for function in module.functions:
        if function.is_declaration and not is_native:
            emulate(function)
    text = str(module) if is_native else str(module).replace('@"llvm.', '@"emulated.')
    features = llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_default_triple().create_target_machine(PROCESSOR, features)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    blocks = np.random.default_rng(0).integers(-63, 64, (4, 16, 4)).astype(np.int8)
    blocks[::2] += 64
    expected = (blocks[::2].astype(int) * blocks[1::2]).sum(axis=(0, 2))
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("f"))(blocks.ctypes.data)
    assert blocks[0].view(np.int32).ravel().tolist() == expected.tolist()


def test_every_instruction_of_this_architecture_compiles():
    llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
    architecture = llvm.get_default_triple().split("-")[0].replace("arm64", "aarch64")
    chosen = [each for each in INSTRUCTIONS[:-1] if TARGETS[each.needs[0]][0] == architecture]
    assert chosen
    for instruction in chosen:
        _, processor, pattern = TARGETS[instruction.needs[0]]
        machine = llvm.Target.from_default_triple().create_target_machine(processor)
        assert re.search(pattern, machine.emit_assembly(llvm.parse_assembly(str(module_for(instruction)))))
