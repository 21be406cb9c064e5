"""Failed formulas and merged cells."""

import zipfile

import openpyxl
import pytest

from cobandit_files import FileError, FileOptions, read_items
from cobandit_files.events import read_events
from cobandit_files.log_file import LogFile

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning")


@pytest.fixture
def xlsx(tmp_path):
    def xlsx(*rows, merged=(), results=None):
        """`results` replaces the XML of the formulas' values."""
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(plain := tmp_path / "plain.xlsx")
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
            for name in old.namelist():
                text = (
                    old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
                )
                new.writestr(name, text.replace(*results) if results else text)
        return tmp_path / "book.xlsx"

    return xlsx


@pytest.fixture
def ods(tmp_path):
    def ods(*rows):
        """A cell is its text, or its XML."""
        plain = (
            '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        )
        cells = ("".join(c if c[0] == "<" else plain.format(c) for c in row) for row in rows)
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
        spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {spaces}><office:body><office:spreadsheet>"
                f'<table:table table:name="S">{body}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return tmp_path / "book.ods"

    return ods


def rewards(path):
    return [e.reward for e in LogFile(path, FileOptions(), {"default_reward": 0}, "t").entries()]


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "#DIV/0!", "#VALUE!"])
@pytest.mark.parametrize("column", ["sku", "click"])
def test_an_error_is_neither_an_id_nor_a_miss(xlsx, saved, column, cell):
    rows = ["sku", "click"], ["a", 1], [cell, 1] if column == "sku" else ["b", cell]
    for path in xlsx(*rows), saved("\n".join(f"{first},{second}" for first, second in rows)):
        with pytest.raises(FileError, match=f"3: column '{column}': {cell} is a spreadsheet's"):
            rewards(path)


def test_in_a_feature_only_a_failed_look_up_is_a_gap(xlsx):
    rows = ["sku", "brand", "price"], ["a", "x", 1], ["b", "#N/A", "#N/A"]

    assert read_items(xlsx(*rows)) == {"a": {"brand": "x", "price": 1}, "b": {}}
    with pytest.raises(FileError, match="row 4: column 'brand': #REF!"):
        read_items(xlsx(*rows, ["c", "#REF!", 2]))


def test_a_formula_needs_its_value(xlsx):
    rows = ["sku", "click"], ["a", 1], ["b", "=1+0"], [None, "=1+0"]

    for results in None, ("<v></v>", "<v>0</v>"):
        with pytest.raises(FileError, match="row 3: column 'click': a formula has no value"):
            rewards(xlsx(*rows, results=results))
    assert rewards(xlsx(*rows[:3], results=("<v></v>", "<v>1</v>"))) == [1, 1]
    assert rewards(xlsx(*rows, results=("><f>", ' t="str"><f>'))) == [1, None]
    assert rewards(xlsx(*rows[:2], rows[3])) == [1]


def test_a_cell_that_is_merged_down_belongs_to_each_row(xlsx, ods):
    header = ["order", "customer", "sku"]
    lines = [header, ["1", "ada", "a"], [None, None, "b"], ["2", "bo", "c"]]
    spanned = '<table:table-cell table:number-rows-spanned="2" office:value-type="string">'
    first = [f"{spanned}<text:p>{text}</text:p></table:table-cell>" for text in ("1", "ada")]
    covered = '<table:covered-table-cell table:number-columns-repeated="2"/>'
    for path in (
        xlsx(*lines, merged=["A2:A3", "B2:B3", "A4:A9"]),
        ods(header, [*first, "a"], [covered, "b"], lines[3]),
    ):
        found = [(event.visitor, event.action_id) for event in read_events(path)]
        assert sorted(found) == [("ada", "a"), ("ada", "b"), ("bo", "c")]
    rows = ["sku", "brand"], ["a", "x"], ["b"]
    assert read_items(xlsx(*rows, merged=["B2:B3"]))["b"] == {"brand": "x"}


def test_a_header_may_have_two_rows(xlsx):
    rows = ["sku", "Size", None], [None, "wide", "high"], ["a", 1, 2]
    assert read_items(xlsx(*rows, merged=["A1:A2", "B1:C1"])) == {"a": {"wide": 1, "high": 2}}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (
            ' office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>#DIV/0!</text:p>",
            "#DIV/0! is a",
        ),
        (">", "a formula has no value"),
    ],
)
def test_opendocuments_failed_formulas(ods, cell, cause):
    formula = f'<table:table-cell table:formula="of:=1/0"{cell}</table:table-cell>'
    with pytest.raises(FileError, match=f"row 3: column 'click': {cause}"):
        rewards(ods(["sku", "click"], ["a", "1"], ["b", formula]))
