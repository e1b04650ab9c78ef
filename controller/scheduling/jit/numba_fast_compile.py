"""Teaches numba not to optimise and assemble a function that is only ever linked into others.

By itself numba does both for each function, with all that it calls, and then again for each of its callers.
Doing it once, for the kernel at the top, gives code as fast in about half the time.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# numba's compiler has no annotations.
# mypy: allow-subclassing-any, allow-untyped-calls, disable-error-code="import-untyped"


class _LinkOnlyLibrary(JITCodeLibrary):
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


class LinkOnlyCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
