"""What ceakit imports is declared, and leaves the user's global state alone."""

import re
import sys
import tomllib

import numpy as np

from tests.engine.examples import screening
from tests.test_layers import ROOT, imports

#: Projects whose module has another name.
MODULES = {"scikit_learn": "sklearn", "dask": "distributed", "pillow": "pil", "python_docx": "docx"}


def test_every_import_is_declared_with_a_lowest_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    required = project["dependencies"] + project["optional-dependencies"]["cluster"]
    assert [line for line in required if ">=" not in line] == []
    names = [re.match(r"[\w-]+", line)[0].lower().replace("-", "_") for line in required]
    files = [*(ROOT / "ceakit").rglob("*.py"), *(ROOT / "models").rglob("*.py")]
    used = {module.split(".")[0] for path in files for module in imports(path)}
    outside = {name.lower() for name in used - sys.stdlib_module_names - {"ceakit", "models"}}
    assert outside - {MODULES.get(name, name) for name in names} == set()


def test_salib_does_not_reseed_numpys_global_generator():
    before = np.random.get_state()  # noqa: NPY002
    screening().morris(trajectories=4, seed=1)
    screening().sobol(samples=64, seed=1)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
