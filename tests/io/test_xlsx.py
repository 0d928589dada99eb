import io
import zipfile

import pytest

from bddrel import reliability
from bddrel.io import limits
from bddrel.io.tables.data_frame import read_frame
from tests.io.graphs import by_name, notes

openpyxl = pytest.importorskip("openpyxl")

LINKS = [["Our links"], [], ["From", "To", "p", "risk"], [1, "NA", 0.5, "duct"]]


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in formats:
            sheet[cell].number_format = number_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_sheets_of_links_nodes_and_risks(read):
    nodes, risks = [["node", "q"], [1.0, 0.1]], [["risk", "q"], ["duct", 0.2]]
    G = read(workbook(About=[["Read me"]], Nodes=nodes, Cables=LINKS, Risks=risks))
    assert reliability(G) == pytest.approx(0.5 * 0.9 * 0.8)
    assert 'sheets not used: "About"' in notes(G)


def test_cells_are_read_as_they_are_shown(read):
    rows = [["from", "to", "availability %"], [7, 8, 0.995], [8, 9, 99.5]]
    G = read(workbook([("A2", "000"), ("C2", "0.0%")], Links=rows))
    assert by_name(G, "p") == {"007-8": 0.995, "8-9": 0.995}


def test_two_link_sheets_need_a_choice(read, refusal):
    content = workbook(Old=LINKS, New=[["from", "to"], ["a", "b"]])
    assert "--sheet" in refusal(content)
    assert list(read(content, sheet="new")) == ["a", "b"]
    assert 'No sheet "Newer"' in refusal(content, sheet="Newer")


def test_errors_name_sheet_and_row(refusal):
    assert 'sheet "L", row 5: column "p" is "2"' in refusal(workbook(L=[*LINKS, [1, 2, 2]]))
    assert "cell C5: the formula has no saved" in refusal(workbook(L=[*LINKS, [1, 2, "=1-0.1"]]))


def test_a_frame_comes_from_the_sheet_with_its_columns(saved):
    content = workbook(Links=LINKS, Options=[["Component", "Cost"], [7, 1.5]])
    frame = read_frame(saved(content), text=["component"])
    assert frame.to_dict("list") == {"component": ["7"], "Cost": [1.5]}


def test_zip_expansion_and_damage_are_refused(refusal, monkeypatch):
    assert "not a sound xlsx" in refusal(workbook(L=LINKS)[:-30])
    monkeypatch.setattr(limits, "BYTES", 1 << 20)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (2 << 20))
    assert "1 MB when unpacked" in refusal(content.getvalue())
