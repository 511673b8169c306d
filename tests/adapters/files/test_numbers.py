import pytest


def column(*cells):
    return "time;x\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1e3", "+2.5E-1", "-.5", "  007.50 "), [1000, 0.25, -0.5, 7.5]),
        (("1,234.5", "12,345,678.25", "999"), [1234.5, 12345678.25, 999]),
        (("1.234,5", "2.000", "0,5"), [1234.5, 2000, 0.5]),
        (("1\u00a0234,5", "1 000,25", "1'000"), [1234.5, 1000.25, 1000]),
        (("0,125", "1,250"), [0.125, 1.25]),
        (("\u22125.5", "(2.5)", "3.5-"), [-5.5, -2.5, -3.5]),
        (("\uff11\uff12.\uff15", "1.0D+02"), [12.5, 100]),
        (("21.5 \u00b0C", "-3\u00b0C", "4"), [21.5, -3, 4]),
        (("45%", "46.5 %"), [45, 46.5]),
        (("900 W", "950 W", "1.5 kW", "500 mW"), [900, 950, 1500, 0.5]),
        (("1 m/s2", "2 m/s2"), [1, 2]),
    ],
)
def test_ways_to_write_a_number(read, cells, values):
    found = read(column(*cells))
    assert found.values == {"x": values}
    assert "Warning" not in found.log


@pytest.mark.parametrize(
    "mark", ["", "NaN", "NAN", "n/a", "#N/A", "null", "None", "unavailable", "-", "inf", "#DIV/0!"]
)
def test_a_missing_mark_is_missing_and_no_fault(read, mark):
    found = read(column(20, mark, 21))
    assert found.values == {"x": [20, None, 21]}
    assert "Warning" not in found.log


@pytest.mark.parametrize("cell", ["21.5abc", "<0.5", "0x1F", "1.2.3", "12 34", "68 \u00b0F"])
def test_a_cell_that_is_no_number_is_missing_and_reported(read, cell):
    unit = " \u00b0C" * cell.endswith("F")
    found = read(column(f"20{unit}", cell, f"21{unit}", f"22{unit}"))
    assert found.values == {"x": [20, None, 21, 22]}
    assert f"not numbers, read as missing: 1 (first at line 3, {cell!r})" in found.log


def test_a_number_that_can_be_read_two_ways_names_the_option(read):
    content = 'time,x\n1,"1,234"\n2,"2,500"\n'
    found = read(content)
    assert found.values == {"x": [1234, 2500]}
    assert "--decimal ," in found.log
    assert read(content, decimal=",").values == {"x": [1.234, 2.5]}


def test_other_columns_settle_the_decimal_mark(read):
    assert read("a\tb\n1,234\t0,5\n2,500\t0,75\n").values["a"] == [1.234, 2.5]


def test_an_evident_sentinel_is_warned_of_and_can_be_named(read):
    content = column("2,5", "-200", "2,7", "-200,0", "2,6", "broken")
    assert "give --missing -200" in read(content).log
    found = read(content, missing=("-200", "broken"))
    assert found.values == {"x": [2.5, None, 2.7, None, 2.6, None]}
    assert "Warning" not in found.log


def test_a_round_number_among_its_neighbours_is_no_sentinel(read):
    assert "--missing" not in read(column(-200, -198, -195, -197, -190)).log
