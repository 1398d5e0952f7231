"""Has numba optimise a loop and all that it calls once, as a whole.

Left to itself, numba optimises each function and makes machine code for it, and then does both
again inside each caller. A function that lies six calls deep is paid for seven times.
"""

from functools import cached_property
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.types.misc import unliteral


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A compiled function as Python calls it. Compiled code that names it gets a `_Callee`."""

    @cached_property
    def _callee(self) -> "_Callee":
        return _Callee(self.py_func, targetoptions=self.targetoptions, pipeline_class=_ToLlvm)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class _Callee(registry.CPUDispatcher):  # type: ignore[misc]
    """It has no machine code of its own, and can only be linked into a kernel."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would make a version for each constant passed. LLVM folds those in by itself.
        return super().get_call_template(tuple(map(unliteral, args)), kws)

    def add_overload(self, result: Any) -> None:
        result = result._replace(entry_point=object())  # Callers find its code by this key.
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class _ToLlvm(compiler.Compiler):  # type: ignore[misc]
    """numba's pipeline, as far as LLVM's intermediate form."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        state.library = _Unoptimised(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
