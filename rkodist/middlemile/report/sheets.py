"""Writes plain tables as an .xlsx file, with no formulas at all.

The report counts against a solve's time limit, and XlsxWriter took 1.5 s for 27,000 trucks.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from html import escape
from string import ascii_uppercase
from typing import NamedTuple

# Cell styles, by their place in `_STYLES`.
TEXT, TIME, WHOLE, SHARE, DECIMAL, PROSE, _HEADING = range(1, 8)
Row = Sequence[str | float | None]

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-"
# What XML cannot hold is written as _xHHHH_, and so is the underscore of text that looks like that.
_UNWRITABLE = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_PLAIN = 'fontId="0" fillId="0" borderId="0"'
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts count="3"><numFmt numFmtId="164" formatCode="hh:mm"/>'
    '<numFmt numFmtId="165" formatCode="0.0%"/><numFmt numFmtId="166" formatCode="0.0"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><color rgb="FFFFFFFF"/><name val="Calibri"/></font></fonts>'
    '<fills count="3"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FF1D3557"/></patternFill></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    f'<cellStyleXfs count="1"><xf numFmtId="0" {_PLAIN}/></cellStyleXfs><cellXfs count="8">'
    + "".join(
        f'<xf numFmtId="{n}" {_PLAIN} xfId="0" applyNumberFormat="1"/>' for n in (0, 49, 164, 3, 165, 166)
    )
    + f'<xf numFmtId="0" {_PLAIN} xfId="0" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>'
    '<xf numFmtId="0" fontId="1" fillId="2" borderId="0" xfId="0" applyFont="1" applyFill="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class Column(NamedTuple):
    heading: str
    width: int
    style: int = TEXT


class Sheet(NamedTuple):
    name: str
    columns: list[Column]
    rows: Iterable[Row]


def xlsx(sheets: list[Sheet]) -> bytes:
    texts: dict[str, int] = {}
    parts = [
        ("worksheet", f"worksheets/sheet{n}.xml", _sheet(each, texts)) for n, each in enumerate(sheets, 1)
    ]
    parts += [("styles", "styles.xml", _STYLES), ("sharedStrings", "sharedStrings.xml", _texts(texts))]
    listed = "".join(
        f'<sheet name="{each.name}" sheetId="{n}" r:id="rId{n}"/>' for n, each in enumerate(sheets, 1)
    )
    targets = [(kind, path) for kind, path, _ in parts]
    book = f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
    files = {
        "[Content_Types].xml": _content_types([("sheet.main", "workbook.xml"), *targets]),
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f"{book}<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(targets),
        **{f"xl/{path}": xml for _, path, xml in parts},
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, xml in files.items():
            archive.writestr(path, '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + xml)
    return file.getvalue()


def _sheet(sheet: Sheet, texts: dict[str, int]) -> str:
    styles, cells, number = [column.style for column in sheet.columns], [], 0
    for number, row in enumerate([[column.heading for column in sheet.columns], *sheet.rows], 1):
        cells.append(f'<row r="{number}">')
        for letter, style, value in zip(ascii_uppercase, styles, row, strict=False):
            if isinstance(value, str):
                look = style if number > 1 else _HEADING
                text = texts.setdefault(value, len(texts))
                cells.append(f'<c r="{letter}{number}" s="{look}" t="s"><v>{text}</v></c>')
            elif value is not None and math.isfinite(value):
                cells.append(f'<c r="{letter}{number}" s="{style}"><v>{value}</v></c>')
        cells.append("</row>")
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{column.width}" style="{column.style}" customWidth="1"/>'
        for n, column in enumerate(sheet.columns, 1)
    )
    area = f"A1:{ascii_uppercase[len(styles) - 1]}{number}"
    return (
        f'<worksheet {_MAIN}><dimension ref="{area}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{widths}</cols><sheetData>{"".join(cells)}</sheetData><autoFilter ref="{area}"/></worksheet>'
    )


def _texts(texts: Iterable[str]) -> str:
    items = "".join(f'<si><t xml:space="preserve">{_escaped(text)}</t></si>' for text in texts)
    return f"<sst {_MAIN}>{items}</sst>"


def _escaped(text: str) -> str:
    return escape(_UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text), quote=False)


def _relations(targets: list[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for n, (kind, path) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _content_types(parts: list[tuple[str, str]]) -> str:
    kinds = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, path in parts
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_CONTENT}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{kinds}</Types>'
    )
