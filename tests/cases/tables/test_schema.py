import runpy

import pandas as pd
import pytest

from cases.tables.declaring import SchemaError
from cases.tables.schema import TABLES
from tests.cases import tiny

ROW = {"case": "a", "period": "july", "origin": "a", "sweep": "size", "setting": "mw", "value": 1}


@pytest.mark.parametrize("build", ["from_rows", "from_frames"])
def test_a_misspelt_or_missing_column_is_an_error(build):
    def table(row):
        return getattr(TABLES["sweeps"], build)([row if build == "from_rows" else pd.DataFrame([row])])

    assert table(dict(reversed(ROW.items()))).to_dict("records") == [ROW]
    misspelt = {name.replace("origin", "orign"): cell for name, cell in ROW.items()}
    with pytest.raises(SchemaError, match="sweeps, orign is not declared and origin is missing"):
        table(misspelt)


def test_units_agree_with_names():
    suffixes = {"_usd": "$", "_pct": "%", "_mw": "MW", "_per_mwh": "$/MWh", "_mwh": "MWh", "_seconds": "s"}
    for table in TABLES.values():
        assert len(set(table.columns)) == len(table.columns)
        for name, unit, _ in table.own:
            assert unit == next((own for end, own in suffixes.items() if name.endswith(end)), unit), name


def test_the_manual_is_the_schemas():
    script = runpy.run_path(str(tiny.ROOT / "docs" / "make_tables.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "Run python docs/make_tables.py"
