from pathlib import Path

import pytest
import xarray as xr

from pcm.files import ascii_path, user_path, write_whole
from pcm.formats.tables.table import read_table


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


def test_a_tilde_is_the_home_folder_only_at_the_start(home):
    assert user_path("~/a") == user_path("~\\a") == home / "a"
    assert [user_path(text) for text in ("a/~", "~$book.xlsx")] == [Path("a/~"), Path("~$book.xlsx")]


def test_files_are_written_and_read_at_home(home):
    write_whole("~/a/t.csv", "x\n1\n")
    assert (home / "a" / "t.csv").exists()
    assert read_table("~/a/t.csv", ["x"])["x"].tolist() == [1]


def test_netcdf_never_sees_other_letters_than_ascii(tmp_path):
    path = tmp_path / "Søren 数据.nc"
    with ascii_path(path, write=True) as plain:
        assert str(plain).isascii()
        xr.Dataset({"x": 7}).to_netcdf(plain)
    with ascii_path(path) as plain:
        assert str(plain).isascii()
        assert xr.load_dataset(plain)["x"] == 7
    assert not plain.exists()
