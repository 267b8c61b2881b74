"""Any damaged table is read rightly or refused, never with a traceback."""

import csv
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcm.errors import InputError
from pcm.formats.folder.system_folder import read_system, write_system
from pcm.formats.tables.table import read_series, read_table
from pcm.system.validation import system_warnings
from tests.pcm.formats.spellings import SPELLINGS, text
from tests.pcm.system.example import example

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=250)
JUNK = [
    "",
    " ",
    "NaN",
    "-inf",
    "1e999",
    "#N/A",
    "x",
    "1.2.3",
    "1,2,3",
    "--1",
    '"',
    "=A1",
    "1|2",
    "TRUE",
    "%",
    "()",
]
ODD = [*JUNK, "-1", "0", "85", "1e300", "1,234", "|", "West", "time", "name", "0001-01-01", "1/2/19", "a\nb"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "table.csv"


@st.composite
def tables(draw):
    numbers = st.integers(-(10**7), 10**7).flatmap(lambda n: st.sampled_from([n, n / 10, n / 1000]))
    values = draw(st.lists(st.tuples(numbers, numbers), min_size=5, max_size=5))
    rows = [[f"2019-07-13 0{hour}:00", str(a), str(b)] for hour, (a, b) in enumerate(values)]
    return [["time", "a", "b"], *rows], values


def damage_rows(rows, kind, row, column, junk):
    """Damage that no reader should take for other valid values."""
    if kind == "junk":
        rows[row][column] = junk
    elif kind == "lose cell":
        del rows[row][column]
    elif kind == "add cell":
        rows[row].insert(column, "7")
    elif kind == "repeat row":
        rows.insert(row, rows[row])
    elif kind == "lose row":
        del rows[row if row < 5 and row != 1 else 2]
    elif kind == "swap rows":
        rows[row - 1], rows[row] = rows[row], rows[row - 1]


@SEEDED
@given(
    tables(),
    st.sampled_from(sorted(set(SPELLINGS) - {"workbook", "workbook of text"})),
    st.sampled_from(["none", "junk", "junk", "lose cell", "add cell", "repeat row", "lose row", "swap rows"]),
    st.integers(1, 5),
    st.integers(0, 2),
    st.sampled_from(JUNK),
)
def test_a_damaged_series_is_read_rightly_or_refused(path, table, spelling, kind, row, column, junk):
    rows, values = table
    damage_rows(rows, kind, row, column, junk)
    path.write_bytes(SPELLINGS[spelling](rows))
    try:
        series = read_series(path, "UTC")
    except InputError as error:
        assert kind != "none" or "ambiguous" in str(error)
        assert all(fault.file and fault.remedy for fault in error.faults)
        return
    frame = series.to_frame().rename(columns=str.lower)
    assert list(zip(frame["a"], frame["b"], strict=True)) == values
    assert series.edges_s.tolist() == [1562976000 + 3600 * hour for hour in range(6)]


def scrambled(content, rng):
    at = rng.randrange(len(content))
    return rng.choice(
        [
            content[:at],
            content[:at] + content[at + rng.randint(1, 9) :],
            content[:at] + rng.randbytes(rng.randint(1, 3)) + content[at + 1 :],
            content[:at] + bytes([rng.choice(b',;\t\n"|.-:0#')]) + content[at:],
        ]
    )


def test_scrambled_bytes_never_give_a_traceback(path):
    rng, refused = random.Random(0), 0
    rows = [["time", "a", "b"], *([f"2019-11-03 0{hour}:00", "1234.5", "2"] for hour in (0, 1, 1, 2))]
    for spell in SPELLINGS.values():
        content = spell(rows)
        for _ in range(20):
            path.write_bytes(scrambled(content, rng))
            try:
                read_table(path, ["a"], ["b"], ["time"], timezone="America/New_York")
                read_series(path, "America/New_York")
            except InputError:
                refused += 1
    assert 0 < refused < 20 * len(SPELLINGS)


def damage_file(file, rng):
    if file.suffix == ".toml" or rng.random() < 0.3:
        return scrambled(file.read_bytes(), rng)
    rows = list(csv.reader(file.read_text(encoding="utf-8").splitlines()))
    row = rng.choice(rows)
    row[rng.randrange(len(row))] = rng.choice(ODD)
    return text(rows).encode()


def test_a_damaged_folder_never_gives_a_traceback(tmp_path):
    write_system(example(), tmp_path)
    rng, refused = random.Random(0), 0
    whole = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}
    for _ in range(60):
        chosen = rng.sample(list(whole), rng.choice([1, 6]))
        for file in chosen:
            file.write_bytes(damage_file(file, rng))
        try:
            system_warnings(read_system(tmp_path))
        except InputError as error:
            assert all(fault.file and fault.remedy for fault in error.faults)
            refused += 1
        for file in chosen:
            file.write_bytes(whole[file])
    assert 0 < refused < 60
