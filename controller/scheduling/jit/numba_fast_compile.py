"""Compiles with less of numba's repeated work. It needs numba's internals, so `kernels` may do without it.

By itself numba optimises and assembles each function with all that it calls, and then again for each caller,
and once more for every constant that it is called with. Here that is done once, for the kernel at the top.
"""

from typing import Any

from llvmlite import binding
from numba import njit, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags

from controller.scheduling.jit.numba_tuple_refs import as_passed

# numba's compiler has no annotations.
# mypy: allow-subclassing-any, allow-untyped-calls, disable-error-code="import-untyped, call-overload"

_DEFAULT_FLAGS = Flags().values()


def jit(function: Any, from_python: bool, allocates: bool, options: dict[str, Any]) -> Any:
    """Like `njit`. A function that allocates nothing runs with no reference counts."""
    dispatcher = njit(
        _nrt=allocates,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=not from_python,
        pipeline_class=_KernelCompiler if from_python else _InnerCompiler,
        **options,
    )(function)

    def passed_as(value_type: Any) -> Any:
        plain = types.unliteral(value_type)
        return plain if from_python or allocates else as_passed(plain)  # A reference is never counted.

    if resolve := getattr(dispatcher, "get_call_template", None):  # Not with NUMBA_DISABLE_JIT.
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(passed_as, args)), kws)
    return dispatcher


class _QuickFlags(Flags):
    """numba compares flags at every look-up of an operator."""

    def values(self) -> Any:
        return _DEFAULT_FLAGS | self._values


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """One round in place of two, and none for vectors, which these loops cannot use."""
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _InnerLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba writes to a function's environment slot at once, so that alone is assembled."""
        whole: Any = self._final_module
        slots = (str(variable) for variable in whole.global_variables if "NumbaEnv" in variable.name)
        self._final_module = binding.parse_assembly("\n".join(slots))
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
        super()._finalize_final_module()
        self._final_module = whole


class _KernelCompiler(Compiler):
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _QuickFlags(self.state.flags)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _InnerCompiler(_KernelCompiler):
    library = _InnerLibrary
