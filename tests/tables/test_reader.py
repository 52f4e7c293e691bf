import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.tables import read_table, text_cell


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_ways_of_saving(tmp_path, encoding, delimiter, newline):
    text = '"a, b; c"|m³|\n\n 1 |"x|y"|\n2'.replace("|", delimiter).replace("\n", newline)
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = read_table(tmp_path / "t.csv")
    assert table.header == ["a, b; c", "m³"]
    assert list(table.rows) == [(3, ["1", f"x{delimiter}y"]), (4, ["2", ""])]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"PK\x03\x04", "workbook"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"<?xml version", "XML"),
        (b"\xef\xbb\xbfa,b\n1,\xfc\n", "line 2.*UTF-8"),
        (b"a,b\n\0\0\0\n1,2", "zero bytes"),
        (b"a,b\n1,612,5\n", "line 2"),
        (b'a,b\n1,"2\n3,4\n', "line 2.*quotation"),
    ],
)
def test_refusals(tmp_path, data, words):
    (tmp_path / "t.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"t.csv.*{words}"):
        list(read_table(tmp_path / "t.csv").rows)


def test_oversized_file_is_refused(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(257 * 10**6)
    with pytest.raises(InputError, match="256 MB"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize("text", ["a,b\n1.200,3", "a;b\n1.200;3.5", "a\tb\n1.200\t3"])
def test_point_is_decimal(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    assert read_table(tmp_path / "t.csv").number("1.200") == 1.2


@pytest.mark.parametrize("text", ["a;b\n1.200;3", "a\tb\n1.200\t3,5\n2.5\t1"])
def test_point_that_may_mark_thousands_is_refused(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(ValueError, match="thousands"):
        read_table(tmp_path / "t.csv").number("1.200")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Büro Süd", "Café"]),
        ("cp1250", ["Sala wykładowa główna", "Pokój spotkań działu sprzedaży"]),
        ("cp1251", ["Переговорная комната", "Большой учебный класс"]),
        ("utf-16-le", ["Büro Süd", "会议室"]),
    ],
)
def test_encodings_that_the_file_does_not_mark(tmp_path, encoding, names):
    text = "id;name\n" + "".join(f"{n};{name}\n" for n, name in enumerate(names))
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = read_table(tmp_path / "t.csv")
    assert [row.cells[1] for row in table.rows] == names
    assert any(encoding[2:] in note for note in table.notes) == encoding.startswith("cp")


def test_stray_byte_spoils_no_other_name(tmp_path):
    (tmp_path / "t.csv").write_bytes("id,name\n1,Büro Süd\n2,Été à Köln\n".encode() + b"3,\xff")
    table = read_table(tmp_path / "t.csv")
    assert [row.cells[1] for row in table.rows] == ["Büro Süd", "Été à Köln", "\ufffd"]
    assert "not UTF-8" in table.notes[0]


def test_titles_repeated_headers_and_footers_are_left_out(tmp_path):
    lines = "Zones, north wing", "id;name;m3", "1;a;10", "id;name;m3", "2;b;20", "Total;;30"
    (tmp_path / "t.csv").write_text("\n".join([*lines, "Printed by the front desk"]))
    table = read_table(tmp_path / "t.csv")
    assert list(table.rows) == [(3, ["1", "a", "10"]), (5, ["2", "b", "20"])]
    assert "line 6" in table.notes[0]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2 East", "@home", "'=x", "O'Hare"])
def test_text_cell_is_no_formula_and_reads_back(tmp_path, name):
    (tmp_path / "t.csv").write_text(f"id,name\n1,{text_cell(name)}")
    assert text_cell(name)[0] not in "=+-@"
    assert next(read_table(tmp_path / "t.csv").rows).cells[1] == name


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("shift", range(4))
def test_a_long_file_keeps_every_row_and_its_line(tmp_path, newline, shift):
    lines = ["a" * (1 + shift), *["12"] * 30_000]
    (tmp_path / "t.csv").write_bytes(newline.join(lines).encode())
    assert list(read_table(tmp_path / "t.csv").rows) == [(n, ["12"]) for n in range(2, 30_002)]
