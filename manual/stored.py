"""The outputs and figures that are kept in the repository: are they current, and their renewal."""

from __future__ import annotations

import io
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from .examples import EXAMPLE, Example, run

_NUMBER = re.compile(r"(\d(?:,?\d)*(?:\.\d+)?(?:e[-+]?\d+)?)")
_DPI = 110


def agree(stored: str, fresh: str) -> bool:
    """Whether two outputs differ only as they may between versions of NumPy and pandas.

    That is in spacing, and by 1 in the last digit of a decimal or of a number of five digits.
    """
    old, new = (_NUMBER.split(text) for text in (stored, fresh))
    if [words.split() for words in old[::2]] != [words.split() for words in new[::2]]:
        return False
    return all(_close(*pair) for pair in zip(old[1::2], new[1::2], strict=True))


def _close(*texts: str) -> bool:
    first, second = (Decimal(text.replace(",", "")) for text in texts)
    last_digit = min(int(number.as_tuple().exponent) for number in (first, second))
    is_count = last_digit == 0 and first < 10_000
    return abs(first - second) <= (0 if is_count else Decimal(10) ** last_digit)


def content(figure: Figure) -> str:
    """A figure's words and the extent of its data, which unlike its pixels suit any Matplotlib."""
    lines = []
    for ax in figure.axes:
        titles = [ax.get_title(side) for side in ("left", "center")]
        lines += [*titles, ax.get_xlabel(), ax.get_ylabel()]
        lines += sorted(text.get_text() for text in ax.texts)
        if ax.axison:  # A diagram has no axes, and its extent depends on the font.
            lines += [f"{end:z.4f}" for end in ax.dataLim.extents if np.isfinite(end)]
    for legend in [*figure.legends, *(ax.get_legend() for ax in figure.axes)]:
        lines += [text.get_text() for text in legend.get_texts()] if legend else []
    return "\n".join(line for line in lines if line)


def stale(example: Example) -> list[str]:
    """A sentence for each stored result that the example no longer gives."""
    faults, stored = [], example.match["output"]
    if stored is not None and not agree(stored, example.printed):
        faults.append(f"{example.place} now prints:\n{example.printed}")
    for (_, path), figure in zip(example.images, _stored_figures(example), strict=True):
        if not path.exists():
            faults.append(f"{example.place}: {path.name} is missing.")
            continue
        with Image.open(path) as image:
            if not agree(image.info.get("Description", ""), content(figure)):
                faults.append(f"{example.place} no longer draws {path.name}.")
    return faults


def refresh(page: Path) -> list[Path]:
    """Store what the page's examples now print and draw. Returns the files that changed."""
    text, examples = page.read_text("utf-8"), run(page)
    files = {
        path: _png(figure)
        for example in examples
        for (_, path), figure in zip(example.images, _stored_figures(example), strict=True)
    }
    blocks = iter(examples)
    files[page] = EXAMPLE.sub(lambda _: _renewed(next(blocks)), text).encode()
    changed = [path for path, new in files.items() if not path.exists() or path.read_bytes() != new]
    for path in changed:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(files[path])
    return changed


def _renewed(example: Example) -> str:
    match = example.match
    return match[0] if match["output"] is None else example.with_output() + match["images"]


def _stored_figures(example: Example) -> list[Figure]:
    shown, drawn = len(example.images), len(example.figures)
    if shown > drawn:
        raise ValueError(
            f"{example.place}: {shown} images follow a block that leaves {drawn} figures open. "
            "Put a sentence before an image that the block does not draw."
        )
    return example.figures[:shown]


def _png(figure: Figure) -> bytes:
    """The figure in 256 colours, which keeps the repository small, with its content noted."""
    note = PngImagePlugin.PngInfo()
    note.add_text("Description", content(figure))
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=_DPI)
    image = Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    image.save(file := io.BytesIO(), "png", pnginfo=note, optimize=True)
    return file.getvalue()
