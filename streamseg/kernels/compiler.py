"""Numba's compiler, spared the work that our kernels do not need. A first start waits for it.

This leans on numba's internals, so `.ci/lowest` runs it on the oldest numba too. If numba renames
a pass that is left out or a method that is overridden, it only does that work again.
"""

from types import SimpleNamespace
from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# They serve closures, `with`, `raise`, array expressions and dispatch on values or types.
_IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "dead_branch_prune",
    "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function",
    "inline_overloads",
    "nopython_rewrites",
}


class _RememberingTyper:
    """Numba's typing context, which would otherwise work out the type of each `a + b` afresh."""

    _signatures: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        call = function, tuple(arguments), tuple(dict(keywords).items())
        if not self._signatures.get(call):
            self._signatures[call] = self._context.resolve_function_type(
                function, arguments, keywords
            )
        return self._signatures[call]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Optimises once. Numba does it three times to be rid of reference counts, and we have none."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_interleaving = False  # our loops are too short to gain by it
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _LinkOnlyLibrary(_Library):
    """Stops short of machine code, which is made within each caller anyway."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(Compiler):  # type: ignore[misc]
    _library_type = _Library

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                each for each in pipeline.passes if each[0].name() not in _IDLE_PASSES
            ]
            pipeline.finalize()
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.typingctx = _RememberingTyper(state.typingctx)
        state.library = self._library_type(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(KernelCompiler):
    """For a function that only kernels call."""

    _library_type = _LinkOnlyLibrary
