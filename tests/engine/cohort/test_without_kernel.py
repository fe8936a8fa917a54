"""Whatever keeps Numba from building the kernel, a run gives the same bits, and says why."""

import sys

import numba
import numpy as np
import pytest

from ceakit.engine.cohort.kernel import entry, loading, stored
from ceakit.engine.simulation import simulate
from tests.engine.cohort.test_kernel import LARGE_RUN, python
from tests.engine.examples import forced, screening


@pytest.fixture(autouse=True)
def unbuilt(monkeypatch):
    monkeypatch.setattr(loading, "_KERNEL", loading._Kernel())


def agrees():
    """Runs with the kernel asked for, checks the results, and gives the notes."""
    evaluator = screening()._evaluator
    asked = simulate(forced(evaluator, True), 200, seed=1, threads=2, block_size=70)
    plain = simulate(forced(evaluator, False), 200, seed=1)
    np.testing.assert_array_equal(asked.outcomes, plain.outcomes)
    assert plain.notes == []
    return asked.notes


def refuse(*_, **__):
    raise KeyError("not in this Numba")


@pytest.mark.parametrize("fault", ["ModuleNotFoundError", "not in this Numba"])
def test_the_interpreter_takes_over(monkeypatch, tmp_path, fault):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loading, "_NUMBERS_AT_ONCE", 5_000)
    if fault == "ModuleNotFoundError":
        monkeypatch.setitem(sys.modules, "numba", None)
        monkeypatch.delitem(sys.modules, entry.__name__)
    else:
        monkeypatch.setattr(numba, "cfunc", refuse)
    with pytest.warns(UserWarning, match=f"could not be built .*{fault}") as caught:
        notes = agrees()
    assert notes == [str(warning.message) for warning in caught]
    assert not loading.is_ready()


def doubles(arrays):
    given, out = arrays
    for i in range(len(given)):
        out[i, 1] = 2 * given[i]


def allocates(arrays):
    given, out = arrays
    scratch = np.empty(len(given))
    for i in range(len(given)):
        out[i, 1] = scratch[i] = 2 * given[i]


def doubling(monkeypatch, run=doubles):
    """Whether a new kernel, made of a tiny function, had to be compiled."""
    kernel, made, out = loading._Kernel(), [], np.zeros((3, 2))
    monkeypatch.setattr(kernel, "_compiled", lambda a: made.append(1) or entry.compiled(run, a))
    assert kernel.run(np.arange(3, dtype=np.uint32), out)
    assert out.tolist() == [[0, 0], [0, 2], [0, 4]]
    return bool(made)


def test_machine_code_is_kept_and_is_made_again_if_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert doubling(monkeypatch) and not doubling(monkeypatch)
    (file,) = tmp_path.rglob("*.o")
    file.write_bytes(file.read_bytes()[:-9])
    assert doubling(monkeypatch) and not doubling(monkeypatch)
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert doubling(monkeypatch)


def test_a_read_only_installation_uses_the_users_cache_or_none(monkeypatch, tmp_path):
    # Root ignores permissions, so files stand where the cache's folders would go.
    (blocked := tmp_path / "__pycache__").touch()
    monkeypatch.setattr(stored, "_HERE", tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert doubling(monkeypatch) and doubling(monkeypatch)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert doubling(monkeypatch) and not doubling(monkeypatch)


def test_code_that_needs_numba_to_run_is_used_but_not_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert doubling(monkeypatch, allocates)
    assert not list(tmp_path.rglob("*.o"))


DROPPED = """
import gc
import llvmlite.binding as llvm
from ceakit.engine.cohort.kernel import stored

text = f"define void @{stored._ENTRY}(i64 %a) {{ret void}}"
for _ in range(20):
    module = llvm.parse_assembly(text, llvm.create_context())
    circle = [stored.Stored("tiny", "")._function(module, None)]
    circle.append(circle)
    del module, circle
    gc.collect()
print("collected")
"""


def test_machine_code_can_be_collected_as_garbage(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("MALLOC_PERTURB_", "165")  # So that a use of freed memory crashes.
    assert python(DROPPED).stdout.strip() == "collected"


def test_numba_can_be_switched_off(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    done = python(LARGE_RUN[: LARGE_RUN.index("print(")] + "print(psa.notes)")
    assert "NUMBA_DISABLE_JIT is set" in done.stdout, done.stderr
