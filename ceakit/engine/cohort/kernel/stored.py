"""Keeps the machine code on disk, and loads it without Numba.

Numba's own cache needs all of Numba, which takes ten times as long to start as LLVM alone.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import weakref
from collections.abc import Callable, Iterator
from hashlib import blake2b
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from ceakit.atomic import atomic_path
from ceakit.declare.nodes.splits import TOLERANCE
from ceakit.errors import ModelError

_HERE, _DIGEST = Path(__file__).parent, 16
_ENTRY = "ceakit_kernel"
_CALL = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


class Stored:
    """The machine code of one module, for these sources, kinds of arrays and processor."""

    def __init__(self, module: str, kinds: str) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        self._triple = llvm.get_process_triple()
        self._processor = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
        self._features = _features(self._processor)
        facts = (
            llvmlite.__version__,
            self._triple,
            self._processor,
            self._features,
            TOLERANCE,
            kinds,
        )
        sources = [path.read_bytes() for path in sorted(_HERE.glob("*.py"))]
        self._name = f"{module}-{_digest(b''.join([repr(facts).encode(), *sources])).hex()}.o"

    def load(self) -> Callable[[int], None] | None:
        """The function, if a folder holds it whole."""
        for folder in _folders():
            with contextlib.suppress(OSError):
                content = (folder / self._name).read_bytes()
                if _digest(code := content[_DIGEST:]) == content[:_DIGEST]:
                    return self._function(llvm.parse_assembly("", llvm.create_context()), code)
        return None

    def keep(self, compiled: Any) -> Callable[[int], None]:
        """The function of a ``numba.cfunc``. It is stored if it stands alone and there is room."""
        module = llvm.parse_assembly(compiled.inspect_llvm(), llvm.create_context())
        parts = [*module.functions, *module.global_variables]
        if any(part.is_declaration and not part.name.startswith("llvm.") for part in parts):
            function: Any = _CALL(compiled.address)
            function.owner = compiled
            return function
        module.get_function(compiled.native_name).name = _ENTRY
        return self._function(module, None)

    def _function(self, module: Any, code: bytes | None) -> Any:
        """Has LLVM take the code given, or else make it from the module."""
        target = llvm.Target.from_triple(self._triple)
        placing = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
        machine = target.create_target_machine(
            self._processor, self._features, opt=3, reloc=placing, jit=True
        )
        engine, made = llvm.create_mcjit_compiler(module, machine), list[bytes]()
        engine.set_object_cache(lambda _, new: made.append(new), lambda _: code)
        engine.finalize_object()
        if not (address := engine.get_function_address(_ENTRY)):
            raise OSError("LLVM did not find the kernel in its machine code")
        for new in made:
            self._write(new)
        function: Any = _CALL(address)
        # Were the engine an attribute, the collector could free its module's context before it,
        # and the process would crash.
        weakref.finalize(function, engine.close).atexit = False
        return function

    def _write(self, code: bytes) -> None:
        for folder in _folders():
            with contextlib.suppress(OSError, ModelError):
                with atomic_path(folder / self._name) as path:
                    path.write_bytes(_digest(code) + code)
                return


def _features(processor: str) -> str:
    if "NUMBA_CPU_FEATURES" in os.environ or processor == "generic":
        return os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system.
        return ""


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "ceakit")
        return
    yield _HERE / "__pycache__"
    with contextlib.suppress(RuntimeError):  # As when the user has no home.
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(own or Path.home() / ".cache", "ceakit")


def _digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=_DIGEST).digest()
