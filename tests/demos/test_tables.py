from demos.tables import table, update_pages


def test_only_the_table_with_the_same_header_is_replaced(tmp_path, capsys):
    page, other = tmp_path / "page.md", table(["Name", "Size"], [["kept", 1]])
    page.write_text(f"Before\n\n{table(['Name', 'Time'], [['old', 1], ['older', 2]])}\n\n{other}\n\nAfter\n")
    fresh = table(["Name", "Time"], [["new", 3]])
    update_pages(f"## Title\n\n{fresh}\n", tmp_path)
    assert page.read_text() == f"Before\n\n{fresh}\n\n{other}\n\nAfter\n"
    assert not capsys.readouterr().err


def test_a_table_with_no_place_is_reported(tmp_path, capsys):
    update_pages(table(["Name", "Time"], [["new", 3]]), tmp_path)
    assert "| Name | Time |" in capsys.readouterr().err
