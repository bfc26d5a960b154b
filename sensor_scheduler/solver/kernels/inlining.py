"""Lets compiled code call a function that is never made into machine code by itself.

Numba optimises each function and generates its machine code, and does both again for every caller
that inlines it. Our kernels are nested five deep, so that takes half of the time to compile.
Here a kernel stays LLVM code until it is linked into the function that Python calls.

This uses Numba's internals, so `jit.py` only imports it for the versions that it is known to suit.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

_target: Any = cpu_target


class _LinkOnly(JITCodeLibrary):
    """A code library that neither optimises across its functions nor generates machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Make the function callable from compiled code, with positional arguments."""

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        _target.options.parse_as_flags(flags, {**options, "nopython": True})
        flags.no_compile = True
        library = _LinkOnly(_target.target_context.codegen(), function.__name__)
        contexts = _target.typing_context, _target.target_context
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)

    class Signatures(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # Numba would compile a further version for each constant that is passed.
            return compiled(tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    templates.infer_global(function, types.Function(Signatures))
    lower_builtin(function, types.VarArg(types.Any))(call)
