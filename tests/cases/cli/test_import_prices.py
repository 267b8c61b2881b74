import pytest

from cases.cli.app import main

ERCOT = (
    "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
    "11/03/2024,02:00,HB_WEST, 21.5,N\n11/03/2024,02:00,HB_WEST, 19,Y\n11/03/2024,04:00,HB_WEST,-3,N\n"
    "11/03/2024,02:00,HB_NORTH,1,N\n"
)


def status(*arguments):
    with pytest.raises(SystemExit) as caught:
        main(["import", "prices", *map(str, arguments)])
    return caught.value.code


def test_prices_are_written_with_their_offsets_and_gaps_are_reported(tmp_path, capsys):
    (source := tmp_path / "ercot.csv").write_text(ERCOT)
    assert status(source, tmp_path / "out.csv") == 2
    assert "HB_NORTH, HB_WEST" in capsys.readouterr().err
    assert status(source, source, "--node", "HB_WEST") == 2
    assert status(source, tmp_path / "out.csv", "--node", "HB_WEST") == 0
    assert "gap of 1 hour" in capsys.readouterr().err
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "time,price_da",
        "2024-11-03T01:00:00-05:00,21.5",
        "2024-11-03T01:00:00-06:00,19.0",
        "2024-11-03T03:00:00-06:00,-3.0",
    ]
