"""Turns LLVM assembly into machine code for this processor, and keeps the latest few."""

from __future__ import annotations

import ctypes
import functools
import threading
from typing import Any

from ceakit.errors import ModelError

#: The functions of SciPy that the code may call, with the number of their arguments.
SPECIAL = {"ndtr": 1, "ndtri": 1, "gammaln": 1, "gammainc": 2, "gammaincc": 2}
SPECIAL |= {"gammaincinv": 2, "betaincinv": 3}
# Above so many lines, optimising takes longer than most runs.
_WORTH_OPTIMISING = 60_000
# LLVM's context is shared by the whole process.
_LOCK = threading.Lock()


class Machine:
    """The function "run" of a module. It takes addresses and whole numbers, and frees the GIL."""

    def __init__(self, text: str, arguments: int) -> None:
        import llvmlite.binding as llvm

        _start(llvm)
        for name in SPECIAL:
            if f"@scipy_{name}(" in text:
                llvm.add_symbol(f"scipy_{name}", _special(name))
        level = 2 if text.count("\n") < _WORTH_OPTIMISING else 0
        target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=_features(llvm), opt=level, jit=True
        )
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = llvm.get_process_triple(), str(target.target_data)
        module.verify()
        if level:
            _optimise(llvm, module, target)
        # The code lives as long as this does.
        self._engine = llvm.create_mcjit_compiler(module, target)
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * arguments)
        self.run: Any = signature(self._engine.get_function_address("run"))


def compiled(text: str, arguments: int) -> Machine:
    """The machine code of a module. Parameters' values are not in it, so it is often reused."""
    with _LOCK:
        try:
            return _compiled(text, arguments)
        except (ImportError, OSError) as error:
            raise ModelError(
                f"People are simulated in machine code, which could not be built here ({error}). "
                "Reinstall llvmlite, and check that this system lets a program compile as it runs."
            ) from error


_compiled = functools.lru_cache(maxsize=32)(Machine)


@functools.cache
def _start(llvm: Any) -> None:
    if llvm.llvm_version_info < (16,):
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()


def _features(llvm: Any) -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # Some systems do not say.
        return ""


def _optimise(llvm: Any, module: Any, target: Any) -> None:
    if llvm.llvm_version_info < (16,):
        passes, builder = llvm.create_module_pass_manager(), llvm.create_pass_manager_builder()
        builder.opt_level, builder.disable_unroll_loops = 1, True
        target.add_analysis_passes(passes)
        builder.populate(passes)
        passes.run(module)
    else:
        options = llvm.create_pipeline_tuning_options(speed_level=1)
        options.loop_unrolling = options.loop_vectorization = False
        builder = llvm.create_pass_builder(target, options)
        builder.getModulePassManager().run(module, builder)


def _special(name: str) -> int:
    """The address of one of SciPy's functions of doubles. It takes a last argument of 0."""
    from scipy.special import cython_special

    api, text = ctypes.pythonapi, ctypes.c_char_p
    signature_of = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, text)(
        ("PyCapsule_GetPointer", api)
    )
    wanted = f"double ({'double, ' * SPECIAL[name]}int".encode()
    for key, capsule in cython_special.__pyx_capi__.items():
        # A function of several types has a prefix for each.
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name:
            signature = signature_of(capsule)
            if signature.startswith(wanted):
                return int(address_of(capsule, signature))
    raise ImportError(f"this SciPy offers no {name} to compiled code")
