"""The Word document: as XML, beside the page, and as LibreOffice prints it."""

import io
import os
import pickle
import re
import shutil
import subprocess
from html import unescape

import docx
import numpy as np
import pandas as pd
import pytest
from docx.enum.text import WD_ALIGN_PARAGRAPH
from PIL import Image

import ceakit as ck
from ceakit.report.outline.blocks import Display, Outline, Section, Table
from ceakit.report.word.document import word

pytestmark = pytest.mark.xdist_group("word")

ODD = "<w:p> & $1_a$ =1+1"
P = ck.Parameters({f"c_{k}": ck.Parameter(10, label=f"Item {k}", source="List") for k in range(45)})
MODEL = ck.Model(
    {
        "usual": ck.Leaf(cost=sum(P[name] for name in P), qaly=1),
        ODD: ck.Leaf(cost=1_450, qaly=1.5),
        "poor": ck.Leaf(cost=2_000, qaly=1.25),
    },
    wtp=10_000,
    currency="$",
    title="A long title " * 21,
    assumptions=["A bell\a rings."],
)
WIDE = pd.DataFrame(1e9 * np.arange(1, 17).reshape(2, 8), ["first row", "second row"])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    path = tmp_path_factory.mktemp("word") / "report.docx"
    report = MODEL.report(path, answer=ck.Answer("So be it.", {"wide": WIDE}), greyscale=True)
    return path, report, docx.Document(path)


def styled(document, style):
    return [p.text for p in document.paragraphs if p.style.name == style]


def rows(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_it_leads_with_an_editable_incremental_table(made):
    table = made[2].tables[0]
    assert rows(table)[1:] == [
        ["usual", "450", "1.000", "", "", "", "cheapest"],
        [ODD, "1,450", "1.500", "usual", "1,000", "0.5000", "2,000"],
        ["poor", "2,000", "1.250", ODD, "550", "-0.2500", "dominated"],
    ]
    aligned = [cell.paragraphs[0].style.paragraph_format.alignment for cell in table.rows[2].cells]
    right = [side == WD_ALIGN_PARAGRAPH.RIGHT for side in aligned]
    assert right == [False, True, True, False, True, True, True]


def test_it_has_the_headings_captions_and_sentences_of_the_page(made):
    _, report, document = made

    def on_page(pattern):
        found = re.findall(pattern, report.html, re.DOTALL)
        return [unescape(re.sub("<[^>]*>", "", text)) for text in found]

    assert styled(document, "Heading 1") == on_page("<h2>(.*?)</h2>")
    assert styled(document, "Caption") == on_page('class="numbered">(.*?)</h3>')
    sentences = on_page('<p class="(?:lead|body)">(.*?)</p>')
    assert len(sentences) > 8 and set(sentences) <= {p.text for p in document.paragraphs}
    assert "A bell\ufffd rings." in styled(document, "List Bullet")


def test_captions_are_numbered_by_fields_and_every_reference_has_its_bookmark(made):
    body = made[2].element.body
    fields = [text.split() for text in body.xpath(".//w:instrText/text()")]
    kinds = [text.split()[0] for text in styled(made[2], "Caption")]
    assert [field[1] for field in fields if field[0] == "SEQ"] == kinds
    bookmarks = body.xpath(".//w:bookmarkStart/@w:name")
    wanted = {field[1] for field in fields if field[0] in ("REF", "PAGEREF")}
    assert len(wanted) > 10 and wanted <= set(bookmarks) and len(set(bookmarks)) == len(bookmarks)
    marks = body.xpath(".//w:fldChar/@w:fldCharType")
    assert marks.count("begin") == marks.count("end") == len(fields)


def test_figures_are_fit_for_print_and_described(made):
    document = made[2]
    section = document.sections[0]
    pictures = document.element.body.xpath(".//wp:inline")
    assert len(pictures) == made[1].html.count("<img") > 1
    for picture in pictures:
        part = document.part.related_parts[picture.xpath(".//a:blip/@r:embed")[0]]
        image = Image.open(io.BytesIO(part.blob)).convert("RGB")
        assert image.width / picture.extent.cx.inches >= 300
        assert np.ptp(np.asarray(image.reduce(4)), axis=2).max() <= 1, "Grey was asked for."
        assert picture.extent.cx <= section.page_width - 2 * section.left_margin + 1_000
        assert len(picture.docPr.get("descr")) > len(picture.docPr.get("title")) + 20
    assert f'"usual" and "{ODD}"' in pictures[0].docPr.get("descr")


def test_a_table_with_no_columns_or_no_rows_is_still_written():
    tables = [Table(["Name"], [["a"]], [False]), Table(["Name", "Value"], [], [False, True])]
    outline = Outline("Title", [Section("one", "One", [Display("t", "Table", tables=tables)])])
    document = docx.Document(io.BytesIO(word(outline)))
    assert [rows(table) for table in document.tables] == [[["Name"], ["a"]], [["Name", "Value"]]]


def test_a_pickled_report_keeps_its_page(made, tmp_path):
    copy = pickle.loads(pickle.dumps(made[1]))
    assert copy == made[1]
    with pytest.raises(ck.ModelError, match="only its page"):
        copy.save(tmp_path / "copy.docx")


def test_libreoffice_prints_it_whole(made, tmp_path):
    if not all(map(shutil.which, ["soffice", "pdftoppm", "pdftotext"])):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs LibreOffice and Poppler")

    def call(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    call("soffice", profile, "--headless", "--convert-to", "pdf", made[0])
    assert (tmp_path / "report.pdf").exists(), "LibreOffice needs its Writer to open a document."
    pages = call("pdftotext", "-layout", "report.pdf", "-").decode().split("\f")[:-1]
    text = "".join(pages)
    assert ODD in text and "not found" not in text and "Conflicts of" in pages[-1]
    # No number of the wide table is broken across lines.
    assert all(f"{value:,.0f}" in text for value in WIDE.to_numpy().flat)
    inputs = [page for page in pages if re.search(r"Item \d+ +10 ", page)]
    assert len(inputs) > 1 and all(re.search("Parameter +Base", page) for page in inputs)

    call("pdftoppm", "-r", "30", "-gray", "-png", "report.pdf", "page")
    images = sorted(tmp_path.glob("page-*.png"))
    assert len(images) == len(pages)
    for image in images:
        ink = np.asarray(Image.open(image).convert("L")) < 235
        margin = ink.shape[1] * 17 // 210
        assert ink[: -2 * margin].any() and not ink[:, :margin].any() and not ink[:, -margin:].any()
