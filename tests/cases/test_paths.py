import pytest

from cases.paths import content


@pytest.mark.parametrize(
    "name", [".DS_Store", "desktop.ini", "Desktop.ini", "Thumbs.db", "._a", "~$a.xlsx", ".gitkeep"]
)
def test_what_other_programs_leave_does_not_fill_a_folder(tmp_path, name):
    (tmp_path / name).touch()
    assert content(tmp_path) == []
    (tmp_path / "mine.ini").touch()
    assert content(tmp_path) == [tmp_path / "mine.ini"]
