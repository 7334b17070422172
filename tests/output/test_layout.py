"""Tables for a terminal line up, and fit its width."""

from gumbelkit.output.tables.layout import Table


def test_wide_characters_keep_columns_in_line(capsys):
    Table(("name", "n"), [("蛋白", 1), ("abcde", 22)], "title", ["note"]).print()
    assert capsys.readouterr().out.splitlines() == ["title", "name   n", "蛋白   1", "abcde  22", "note"]


def test_a_wide_table_is_split_and_a_long_cell_wraps_in_its_column(capsys):
    Table(("name", "kind", "summary"), [("a", "first", "one two three four five")], width=20).print()
    assert capsys.readouterr().out.splitlines() == [
        "name  kind",
        "a     first",
        "",
        "name  summary",
        "a     one two three",
        "      four five",
    ]
