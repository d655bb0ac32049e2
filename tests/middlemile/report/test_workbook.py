import zipfile
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from rkodist.middlemile.io import read_pinned, read_plan


def test_the_first_sheet_reads_back_as_the_plan_with_its_pins(reported):
    run = reported()
    assert (read_plan(run.folder / "timetable.xlsx", run.network) == run.plan).all()
    assert (read_pinned(run.folder / "timetable.xlsx", run.network) == run.pinned).all()


def test_names_stay_text(reported):
    run = reported()
    book = CalamineWorkbook.from_path(run.folder / "timetable.xlsx")
    assert book.sheet_names == ["timetable", "changes", "stations", "bottlenecks", "notes"]
    assert {row[0] for row in book.get_sheet_by_name("stations").to_python()} >= set(run.odd_names)
    assert book.get_sheet_by_name("changes").to_python()[2][3] == "00:00 23:45"
    with zipfile.ZipFile(run.folder / "timetable.xlsx") as archive:
        for part in archive.namelist():
            assert not ElementTree.fromstring(archive.read(part)).findall(".//{*}f")


def test_without_a_start_there_are_no_changes(reported):
    book = CalamineWorkbook.from_path(reported(with_start=False, evaluator={}).folder / "timetable.xlsx")
    assert "changes" not in book.sheet_names
    assert "black box" in book.get_sheet_by_name("notes").to_python()[-1][0]
