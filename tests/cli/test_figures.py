"""A second process shares the drawing, and changes nothing."""

import subprocess
import sys

import numpy as np
from PIL import Image

SCRIPT = """
from ceakit.cli import figures
from ceakit.engine.running import threads

threads.cores = lambda: 2
import ceakit as ck

result = ck.Model({"a": ck.Leaf(qaly=1), "b": ck.Leaf(cost=5, qaly=2)}).run().frontier()
draws = {"sent": result.plot, "not picklable": lambda: result.plot(), "none": None}
own, here = figures._render, []
figures._render = lambda draw, formats: here.append(draw) or own(draw, formats)
drawing = figures.Figures(["png", "svg"])
with drawing.helped():
    for name, draw in draws.items():
        drawing.add(name, draw)
    while drawing._waiting:
        pass
    files = drawing.files()
assert list(files) == ["sent", "not picklable"] and here == [draws["not picklable"]]
assert files["sent"] == files["not picklable"] and files["sent"]["png"].startswith(b"\\x89PNG")
"""


def test_either_process_gives_the_same_files():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr


def test_greyscale_reaches_the_files(ceakit):
    for flags, grey in (([], False), (["--greyscale"], True)):
        ceakit("tornado", "m.py", "--out", "out", *flags)
        with Image.open("out/tornado.png") as image:
            assert (np.ptp(np.asarray(image.convert("RGB")), axis=2).max() <= 1) == grey
