"""Values that read as one thing and were probably meant as another."""

import pytest
from middlemile.io.samples import PLAN, TABLES, edited, refusal, renamed, warning_of, write_folder

from rkodist.middlemile.io import read_network
from rkodist.middlemile.io.formats.code_pages import PAGES, guess
from rkodist.middlemile.io.values.times import doubtful_window, window_slots


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inventory": TABLES["inventory"] + "Köln,KÄSE\n"}, "'KÄSE' differs from 'Käse' only by case"),
        ({"inventory": TABLES["inventory"] + "Köln,1\n"}, "'1' differs from '01' only by leading zeros"),
        (edited("demand", "DS2,01", "DS2,1"), "differs from '01' only by leading zeros"),
        ({"inventory": TABLES["inventory"] + "Köln,Kase.\n"}, "'Kase.' differs from 'Käse'"),
        (edited("demand", "DS2,01", "DS2,1.0"), "differs from '01'"),
        ({"inventory": TABLES["inventory"] + "Köln,4.00638E+12\n"}, "a spreadsheet has rounded"),
        ({"nodes": TABLES["nodes"] + "na,sort_center\n"}, "counts as another node"),
        ({"demand": "station,product,orders\n007,Käse,2.200\nDS2,01,650\n"}, "Write 2200 for thousands"),
        ({"demand": "station;product;orders\n007;Käse;2,200\nDS2;01;650\n"}, "Write 2200 for thousands"),
        (edited("nodes", "07:00-12:00", "1:00-9:00 PM"), "is read as 13:00-21:00"),
    ],
)
def test_warning(tmp_path, change, message):
    assert message in warning_of(write_folder(tmp_path, **change))


@pytest.mark.parametrize("row", ["007,Total,3", "007,Subtotal,7", "DS2,Grand Total,4.5", "007,007 Summe,3"])
def test_totals_are_refused(tmp_path, row):
    assert "row 4, column product" in refusal(write_folder(tmp_path, demand=f"{TABLES['demand']}{row}\n"))


def test_a_stocked_product_that_looks_like_a_total_loads_with_a_warning(tmp_path):
    inventory, demand = TABLES["inventory"] + "Köln,All\n", TABLES["demand"] + "007,All,3\n"
    network = read_network(write_folder(tmp_path, inventory=inventory, demand=demand))
    (warning,) = network.warnings
    assert "counts as a product" in warning and network.demand.orders.sum() == 7.5


def test_a_product_may_have_total_in_its_name(tmp_path):
    tables = {name: TABLES[name].replace("Käse", "Total Care") for name in ("inventory", "demand")}
    assert read_network(write_folder(tmp_path, **tables)).warnings == ()


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1:00-11:00 PM", "13:00-23:00"),
        ("11-2 pm", "11:00-14:00"),
        ("10:00-2:00 AM", "22:00-02:00"),
        ("12:00-4:00 PM", "12:00-16:00"),
        ("8:00-8:00 PM", "08:00-20:00"),
        ("1 PM-11:00", "13:00-23:00"),
        ("9:00-5:00", "09:00-05:00"),
    ],
)
def test_a_window_with_one_half_of_the_day(text, meant):
    assert (window_slots(text), doubtful_window(text)) == (window_slots(meant), meant)
    assert doubtful_window(meant) is None


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("Kırşehir Iğdır", "cp1254"),  # noqa: RUF001
        ("Tekirdağ Çorlu", "cp1254"),
        ("Győr Pécs", "cp1250"),
        ("Děčín Plzeň", "cp1250"),
        ("Braşov Bacău Iaşi Timişoara Constanţa", "cp1250"),
        ("Šiauliai Klaipėda Panevėžys", "cp1257"),
        ("Rīga Liepāja Cēsis", "cp1257"),
        ("Liège Tromsø Coruña Forlì", "cp1252"),
        ("Reykjavík Þórshöfn Ísafjörður", "cp1252"),
        ("Maceió Ribeirão Guimarães", "cp1252"),
        ("Köln Nürnberg Gießen", "cp850"),
    ],
)
def test_code_page_by_spelling(names, page):
    sample = [name.encode(page) for name in names.split()]
    assert b" ".join(sample).decode(guess(sample, PAGES)) == names


def legacy(name, page):
    return {table: text.replace("ä", "a").encode(page) for table, text in renamed("Köln", name).items()}


def test_the_whole_folder_is_evidence_for_the_code_page(tmp_path):
    tables = legacy("Plzeň", "cp1250")  # alone, this is also a word in Italian
    assert read_network(write_folder(tmp_path, **tables)).nodes.names[0] == "Plzeò"
    network = read_network(write_folder(tmp_path, **tables, today=PLAN.replace("Köln", "Plzeň")))
    assert (network.nodes.names[0], network.warnings) == ("Plzeň", ())
    tables["inventory"] += "Plzeň,Těstoviny\n".encode("cp1250")
    assert "'Plzeň'" in warning_of(write_folder(tmp_path / "other", **tables))


def test_a_stated_code_page_leaves_unicode_alone(tmp_path):
    tables = legacy("Plzeň", "cp852") | {"paths": renamed("Köln", "Plzeň")["paths"]}
    network = read_network(write_folder(tmp_path, **tables), encoding="cp852")
    assert (network.nodes.names[0], network.warnings) == ("Plzeň", ())
