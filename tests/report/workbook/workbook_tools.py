"""Edits, recalculates and reads workbooks, with nothing of ceakit's."""

import math
import os
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import pytest

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def edit(source, target, values):
    """Copy a workbook with new values in some cells, and with no stored results.

    Cells are given by defined name or as (sheet, address). A program that opens the copy can only
    show what it has calculated itself. Charts are left out, to save it time.
    """
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        parts, names = _parts(old), defined_names(source)
        changes = {}
        for key, value in values.items():
            sheet, address = names[key] if isinstance(key, str) else key
            changes.setdefault(parts[sheet], {})[address] = value
        for part in old.namelist():
            data = old.read(part)
            if part in parts.values():
                text = re.sub(r"</f><v>[^<]*</v>", "</f>", data.decode())
                text = re.sub("<drawing [^>]*>", "", text)
                for address, value in changes.get(part, {}).items():
                    content = "" if value is None else f"<v>{float(value)!r}</v>"
                    kind = ""
                    if isinstance(value, str):
                        kind, content = ' t="inlineStr"', f"<is><t>{value}</t></is>"
                    cell = rf'<c r="{address}"( s="\d+")?(/>|><[fv]>[^<]*</[fv]></c>)'
                    text, count = re.subn(cell, rf'<c r="{address}"\1{kind}>{content}</c>', text)
                    assert count == 1, f"{address} is not a number or a formula"
                data = text.encode()
            new.writestr(part, data)
    return target


def recalculate(paths, folder):
    """Have LibreOffice open and save the files, and give the paths of what it saved."""
    program = shutil.which("soffice")
    if program is None:
        if os.environ.get("CI"):
            pytest.fail("LibreOffice (soffice) must be installed in CI.")
        pytest.skip("LibreOffice (soffice) is not on the PATH.")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    saved = folder / "saved"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", saved, *paths]
    one_thread = os.environ | {"MAX_CONCURRENCY": "1", "SC_NO_THREADED_CALCULATION": "1"}
    subprocess.run(command, check=True, capture_output=True, env=one_thread)
    return [saved / path.name for path in paths]


def defined_names(path):
    """The sheet and address of each defined name."""
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    places = {name.get("name"): name.text for name in book.iter(f"{_MAIN}definedName")}
    return {
        name: tuple(re.sub("[$']", "", place).split("!"))
        for name, place in places.items()
        if name != "_xlnm.Print_Titles"
    }


class Failure(str):
    """An error in a cell, such as #N/A."""


class Sheets(dict):
    """Values by sheet and address. ``formulas`` holds the formulas in the same way."""

    def __init__(self, path):
        self.formulas = {}
        with zipfile.ZipFile(path) as archive:
            shared = ElementTree.fromstring(archive.read("xl/sharedStrings.xml"))
            strings = ["".join(t.text or "" for t in item.iter(f"{_MAIN}t")) for item in shared]
            for sheet, part in _parts(archive).items():
                values, formulas = self[sheet], self.formulas[sheet] = {}, {}
                for cell in ElementTree.fromstring(archive.read(part)).iter(f"{_MAIN}c"):
                    address, text = cell.get("r"), cell.findtext(f"{_MAIN}v")
                    if (formula := cell.findtext(f"{_MAIN}f")) is not None:
                        formulas[address] = formula
                    if text is not None:
                        kind = {"s": lambda i: strings[int(i)], "str": str, "e": Failure}
                        values[address] = kind.get(cell.get("t"), float)(text)

    def rows(self, sheet):
        """Each row that is not empty, as values by column letter."""
        rows = {}
        for address, value in self[sheet].items():
            letters = address.rstrip("0123456789")
            rows.setdefault(int(address[len(letters) :]), {})[letters] = value
        return rows

    def table(self, sheet, corner, skip=0):
        """The rows under the heading ``corner`` up to a gap, as lists of (heading, value)."""
        rows = self.rows(sheet)
        top = [number for number, row in rows.items() if row.get("A") == corner][skip]
        found = []
        while (number := top + len(found) + 1) in rows:
            found.append([(head, rows[number].get(at)) for at, head in rows[top].items()])
        return found


def assert_stored_values(stored, fresh, name):
    """Compare the value of each formula in two copies of a workbook, and give their number."""
    for sheet, formulas in stored.formulas.items():
        assert formulas.keys() == fresh.formulas[sheet].keys(), (name, sheet)
        for address in formulas:
            ours, theirs = stored[sheet][address], fresh[sheet][address]
            if isinstance(ours, float) and isinstance(theirs, float):
                same = math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-10)
            else:
                same = isinstance(theirs, Failure) if isinstance(ours, Failure) else ours == theirs
            assert same, (name, sheet, address, formulas[address], ours, theirs)
    return sum(map(len, stored.formulas.values()))


def functions_in(sheets, sheet):
    return set(re.findall(r"([\w.]+)\(", "\n".join(sheets.formulas.get(sheet, {}).values())))


def _parts(archive):
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheets = enumerate(book.iter(f"{_MAIN}sheet"), 1)
    return {sheet.get("name"): f"xl/worksheets/sheet{number}.xml" for number, sheet in sheets}
