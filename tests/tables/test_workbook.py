import openpyxl
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.tables import read_table


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["id", "value"])
    return book


def saved(book, folder):
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def test_numbers_keep_their_value_and_percentages_their_sign(book, tmp_path):
    book.active.append([1, 1.125])
    book.active.append([2, 0.35])
    book.active["B3"].number_format = "0%"
    table = read_table(saved(book, tmp_path))
    first, second = (row.cells[1] for row in table.rows)
    assert (table.number(first), second) == (1.125, "35%")


def test_sheet_is_chosen_by_its_header_and_named(book, tmp_path):
    book.create_sheet("Cover", 0).append(["Project", "North wing"])
    book["Sheet"].append([1, 2])
    table = read_table(saved(book, tmp_path), lambda cells: "id" in cells)
    assert list(table.rows) == [(2, ["1", "2"])]
    assert "'Sheet', not 'Cover'" in table.notes[0]


def test_formula_without_a_result_is_refused(book, tmp_path):
    book.active.append([1, "=3*4"])
    with pytest.raises(InputError, match=r"cell B2.*never calculated"):
        read_table(saved(book, tmp_path))


def test_workbook_that_unpacks_too_far_is_refused(book, tmp_path, monkeypatch):
    monkeypatch.setattr("bacnet_co2_occupancy.tables.workbook.MAX_UNPACKED_MB", 0.001)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(saved(book, tmp_path))
