"""Save the chart of the answer as a PNG: python docs/make_picture.py RESULTS OUT.png [--comparison base]."""

import argparse
import html
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from cases import open_results
from cases.report import plot_answer, plot_differences
from pcm.errors import PcmError
from pcm.files import write_whole

WIDTH_PX, TITLE_PX = 1100, 44
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --force-device-scale-factor=2"
)


def save_picture(folder: Path, out: Path, comparison: str | None = None, base: str | None = None) -> None:
    """Draw a results folder's answer in Chromium, under the study's title. With a base, its differences."""
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        raise PcmError("The picture needs chromium or google-chrome on the PATH")
    results = open_results(folder)
    figure = plot_differences(results, comparison, base=base) if base else plot_answer(results, comparison)
    height_px = figure.layout.height + TITLE_PX
    chart = figure.update_layout(width=WIDTH_PX).to_html(full_html=False, config={"staticPlot": True})
    style = f"font: bold 17px/{TITLE_PX}px system-ui, sans-serif; padding-left: 12px; white-space: nowrap"
    title = f'<div style="{style}">{html.escape(results.study.title or results.study.name)}</div>'
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        page, picture = Path(scratch, "chart.html"), Path(scratch, "chart.png")
        page.write_text(
            f'<!DOCTYPE html><meta charset="utf-8"><body style="margin:0">{title}{chart}', "utf-8"
        )
        flags = [*FLAGS.split(), f"--user-data-dir={scratch}", f"--window-size={WIDTH_PX},{height_px}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")  # It will not start as root otherwise.
        command = [chromium, *flags, f"--screenshot={picture}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True, timeout=300)
        write_whole(out, picture.read_bytes())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a folder that pcm run wrote")
    parser.add_argument("out", type=Path, help="the PNG file to write")
    parser.add_argument("--comparison", choices=["2R_vs_1R", "base", "compare_with"])
    parser.add_argument("--base", help="draw each period's differences of the cases based on this one")
    arguments = parser.parse_args()
    try:
        save_picture(arguments.results, arguments.out, arguments.comparison, arguments.base)
    except PcmError as error:
        raise SystemExit(str(error)) from None
