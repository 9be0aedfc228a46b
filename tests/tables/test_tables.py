"""Headers, names, encodings and workbooks."""

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from tests.inputs.support import loaded, refused, says, texts, tiers, write


def with_shops(file, **options):
    return loaded(retailers={"file": file, "price": 9, **options})


def from_csv(text, saved_as="utf-8", **options):
    return with_shops(write("shops.csv", text, saved_as), **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("data.xlsx")
    return "data.xlsx"


def test_columns_and_scale_take_a_file_as_it_is():
    problem = from_csv(
        "Site,Region,Units per month\nA,North,uniform(1, 2)\n\nSource: sales ledger\n",
        columns={"name": "site", "demand": "Units per month"},
        scale={"demand": 1000},
    )
    assert texts(tiers(problem).retailers.demand) == [["1000 × uniform(1, 2)"] * 2]
    says(" ".join(problem.warnings), "left out 'Region'", "taken for a note")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("name,demand\nNew York,1\nnew  york,1\n", ["row 3", "only in case or spaces"]),
        ("name,demand\nA,1\n,1\n", ["row 3", "has no 'name'"]),
        ("name,demand\nA,1\nB,\n", ["row 3", "'B' has no demand"]),
        ("name,demand\nA,1,234\n", ["row 2, column C", "under no header"]),
        ("name,demand,Demand\nA,1,2\n", ["column C", "given twice"]),
        ("name,demand,lost sales cost\nA,1,2\n", ["looks like 'lost_sale_cost'"]),
        ("Who,demand\nA,1\n", ["no column 'name'", "columns: {name:"]),
        ('name,demand\n"A,1\nB,2\n', ["row 2", "quotation mark"]),
        ("name,demand\n", ["there is no retailer"]),
        ("", ["it is empty"]),
    ],
)
def test_a_bad_table_is_refused(text, parts):
    says(refused(from_csv, text), "shops.csv", *parts)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1250") for name in ("Plzeň", "Łódź", "Gdańsk", "Győr", "Třebíč")),
        ("Muğla", "cp1254"),
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("東京", "cp932"),
        ("München", "mac_roman"),
    ],
)
def test_another_code_page_is_asked_for_and_then_read(name, encoding):
    text = f"name,demand\n{name},1\n"
    says(refused(from_csv, text, encoding), "line 2", "`encoding`")
    assert tiers(from_csv(text, encoding, encoding=encoding)).retailers.names == (name,)


def test_western_names_need_no_setting():
    names = ("São Paulo", "Zürich", "Logroño", "Besançon", "Tromsø", "Århus", "Forlì", "Camões")
    problem = from_csv("name,demand\n" + "".join(f"{name},1\n" for name in names), "cp1252")
    assert tiers(problem).retailers.names == names
    says(problem.warnings[0], "Windows-1252")


def test_a_name_garbled_by_its_code_page_is_recognised():
    lanes = {"file": write("lanes.csv", "from,to,cost\nP1,Częstochowa,1\n", "cp1250")}
    shops = {"rows": [{"name": "Częstochowa"}], "demand": 1, "price": 9}
    says(refused(loaded, retailers=shops, delivery_lanes=lanes), "wrong encoding", "cp1250")


def test_a_period_that_a_spreadsheet_took_for_a_date_still_matches():
    shops = write("shops.csv", "name,period,demand\nA,Mar-21,3\nA,1 April 2021,4\n")
    problem = loaded(periods=["2021-03", "2021-04"], retailers={"file": shops, "price": 9})
    assert texts(tiers(problem).retailers.demand) == [["3", "4"]]


def test_a_matrix_with_a_blank_corner_and_one_that_is_turned():
    lanes = {"file": write("lanes.csv", ",R2,R1\nP2,1,\nP1,2,3\n")}
    costs = tiers(loaded(delivery_lanes=lanes)).delivery_cost[:, :, 0]
    np.testing.assert_array_equal(costs, [[3, 2], [np.nan, 1]])
    write("lanes.csv", ",P1,P2\nR1,1,2\n")
    says(refused(loaded, delivery_lanes=lanes), "has plants across the top")


def test_a_sheet_is_found_by_its_name_its_section_or_its_headers():
    def names(file, **options):
        return tiers(with_shops(file, demand=1, **options)).retailers.names

    assert names(workbook(Notes=[["Draft"]], Data=[["name"], [7]])) == ("7",)
    assert names(workbook(Old=[["name"], ["A"]], Retailers=[["name"], ["B"]])) == ("B",)
    file = workbook(Old=[["name"], ["A"]], New=[["name"], ["001"]])
    assert names(file, sheet="new") == ("001",)
    says(refused(names, file), "'Old', 'New'", "`sheet`")
    says(refused(names, file, sheet="Neww"), "Did you mean 'New'?")


@pytest.mark.parametrize(("cell", "part"), [("=1+1", "no saved value"), ("#DIV/0!", "error value")])
def test_a_cell_without_a_value_never_falls_back_on_the_default(cell, part):
    file = workbook(Shops=[["Title"], [], ["name", "demand"], ["A", cell]])
    says(refused(with_shops, file, demand=1), "data.xlsx, sheet 'Shops', row 4, column B", part)


def test_a_formula_gives_its_saved_value_and_a_merged_name_covers_its_rows():
    with xlsxwriter.Workbook("data.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["name", "period", "demand"])
        sheet.merge_range("A2:A3", "A")
        sheet.write_row("B2", [1, 5])
        sheet.write("B3", 2)
        sheet.write_formula("C3", "=C2*2", None, 10)
    assert texts(tiers(with_shops("data.xlsx")).retailers.demand) == [["5", "10"]]


def test_a_workbook_that_is_cut_short_is_refused(tmp_path):
    file = workbook(Shops=[["name", "demand"], ["A", 1]])
    says(refused(with_shops, write(file, (tmp_path / file).read_bytes()[:900])), "cut short")
