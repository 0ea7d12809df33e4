"""Spares numba work that kernels do not need, which is a third of the time of a first run.

numba optimises every function and makes machine code of it, and does both again in each caller, and in that
one's callers. A function that only kernels call needs neither until it has been linked into the kernel.
"""

from typing import Any

from numba.core import codegen, compiler, typed_passes, untyped_passes

# Kernels have no closures, and no arithmetic on whole arrays.
_UNUSED_PASSES = untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # numba's first run of the optimiser only serves reference counts, and kernels have none.
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _LinkedLibrary(_KernelLibrary):
    """It stays in LLVM's intermediate form."""

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironment(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _WithoutEnvironment:
    """Code that is never run has no variable to hold its Python environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        [pipeline] = super().define_pipelines()
        pipeline.passes[:] = [each for each in pipeline.passes if each[0] not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class LinkedCompiler(KernelCompiler):
    library_class = _LinkedLibrary
