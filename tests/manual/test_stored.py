"""A stored output or figure is found stale when it is, and only then."""

import pytest

from manual.examples import run
from manual.stored import agree, refresh, stale

PAGE = """# Page

```python
import warnings
import ceakit as ck
from matplotlib import pyplot

price = 900
```

```python
print("price", price)
warnings.warn("Mind the gap", ck.ModelWarning)
pyplot.plot([0, price])
pyplot.xlabel("Years")
```

```text
```

![A line](figures/line.png)

```python
print("not stored")
```

Prose.

```text
Not an output.
```
"""


def faults(page):
    return [fault for example in run(page) for fault in stale(example)]


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("cost  qaly\n1.5   2", "cost qaly\n 1.5 2\n", True),
        ("0.125", "0.126", True),
        ("0.13", "0.129", True),
        ("£19,999", "£20,000", True),
        ("0.125", "0.127", False),
        ("0.1", "0.14", False),
        ("£19,998", "£20,000", False),
        ("3 draws", "4 draws", False),
        ("-0.5", "0.5", False),
        ("1e-05", "1e-03", False),
        ("drug is preferred", "usual care is preferred", False),
        ("1.5", "1.5 2.5", False),
    ],
)
def test_outputs_may_differ_only_in_spacing_and_rounding(stored, fresh, same):
    assert agree(stored, fresh) == same


def test_a_refresh_mends_what_an_edit_made_stale(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    assert len(faults(page)) == 2
    assert refresh(page) == [tmp_path / "figures" / "line.png", page]
    current = PAGE.replace("```text\n```", "```text\nprice 900\nModelWarning: Mind the gap\n```")
    assert page.read_text() == current
    assert faults(page) == refresh(page) == []

    page.write_text(current.replace("Years", "Months"))
    assert faults(page) == ["page.md, line 11 no longer draws line.png."]
    page.write_text(current.replace("= 900", "= 950"))
    printed, drawn = faults(page)
    assert "price 950" in printed and "line.png" in drawn


def test_an_image_that_its_block_does_not_draw_is_refused(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 1\n```\n\n![Photo](photo.png)\n")
    with pytest.raises(ValueError, match=r"page\.md, line 1: 1 images follow"):
        refresh(page)
