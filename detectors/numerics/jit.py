"""Compiles per-sample loops with numba, and keeps the machine code between runs."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

from detectors.numerics import linking

Function = TypeVar("Function", bound=Callable[..., Any])
Helper = Callable[[Callable[..., Any], Any], None]
"""Takes a function and its argument types, and returns once another process has compiled it."""

_PACKAGE = __name__.partition(".")[0]


def compiled(function: Function) -> Function:
    """Compile on first call. Division follows numpy: it never raises."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """As `compiled`, for a small function on a hot path."""
    return _compile(function, forceinline=True)


def delegate_to(helper: Helper | None) -> None:
    """From now on, have `helper` fill the cache. Whatever it leaves out is still compiled here."""
    _Kernel.helper = helper


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, _Kernel(function, targetoptions=options))


class _Kernel(linking.Kernel):
    helper: ClassVar[Helper | None] = None

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        self._delegating = threading.Lock()
        self._delegated: set[object] = set()
        config = numba.config
        usual, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, _LOCATORS
        try:
            self._cache = _Cache(function)
        except RuntimeError:
            pass  # Nowhere to keep it, so it is compiled at each start.
        finally:
            config.CACHE_LOCATOR_CLASSES = usual

    def compile(self, signature: Any) -> Any:
        if (helper := _Kernel.helper) and isinstance(self._cache, _Cache):
            # Not under numba's own lock, so that another kernel can be compiled meanwhile.
            with self._delegating:
                is_new = signature not in self._delegated
                self._delegated.add(signature)
                if is_new and self._cache.has_room_for(signature, self.targetctx):
                    helper(self.py_func, signature)
        return super().compile(signature)


@cache
def _hash_of(package: str) -> str:
    """A hash of the names and contents of all the source files of a package."""
    digest = hashlib.sha256()
    for folder in map(Path, getattr(sys.modules.get(package), "__path__", ())):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0")
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _stamp(function: Callable[..., Any]) -> str:
    """Changes with any file of this package or the function's own, and with the function's file.

    numba looks at the function's file alone, and would miss a change in what the function calls.
    """
    own_file = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
    return _hash_of(_PACKAGE) + _hash_of(function.__module__.partition(".")[0]) + own_file


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def has_room_for(self, signature: Any, context: Any) -> bool:
        """Whether this version is not there, and could be saved."""
        with global_compiler_lock, suppress(OSError):
            is_saved = self._cache_file.load(self._index_key(signature, context.codegen()))
            return not is_saved and os.access(self.cache_path, os.W_OK)
        return False

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # A full or read-only disk costs a compile, not the detector.
            super().save_overload(signature, result)


class _Stamped:
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._stamp = _stamp(function)

    def get_source_stamp(self) -> str:
        return self._stamp


class Chosen(_Stamped, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """NUMBA_CACHE_DIR. It may be read-only, as it is when an image was built with it filled."""

    def ensure_cache_path(self) -> None:
        if not os.access(self.get_cache_path(), os.R_OK):
            super().ensure_cache_path()


class BesideSource(_Stamped, caching.InTreeCacheLocator):  # type: ignore[misc]
    """The package's __pycache__."""


class InHome(_Stamped, caching.UserWideCacheLocator):  # type: ignore[misc]
    """The user's cache folder."""


_LOCATORS = ",".join(f"{__name__}.{kind.__name__}" for kind in (Chosen, BesideSource, InHome))
