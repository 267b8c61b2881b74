"""Rewrite the bundled studies in cases/data, or write ny-year over several weather years."""

import argparse
from pathlib import Path

from cases.synthetic.studies import DATA_FOLDER, write_bundled, write_weather_years
from pcm.errors import PcmError


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m cases.synthetic", description=__doc__)
    parser.add_argument("--weather-years", type=int, metavar="N", help="years in all, the bundled 2019 first")
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder for them")
    arguments = parser.parse_args()
    if (arguments.weather_years is None) != (arguments.out is None):
        parser.error("give --weather-years and --out together")
    if arguments.out is None:
        write_bundled()
        print(f"Wrote ny-hybrids, ny-year and tutorial in {DATA_FOLDER}")
        return
    try:
        print(f"Wrote {write_weather_years(arguments.out, arguments.weather_years)}")
    except PcmError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
