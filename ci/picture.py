#!/usr/bin/env python3
"""Makes the README's pictures from the real programs. Source ci/env.sh first."""

import argparse
import html
import itertools
import subprocess
import tempfile
from pathlib import Path

from browser import Browser
from terminal import BUILD, Dashboard

ROOT = Path(__file__).resolve().parents[1]
COLUMNS, ROWS = 124, 35
WIDTH, HEIGHT = 8.4, 17
PAPER = "#15181e"
INKS = {
    "default": "#d5d9e0",
    "cd0000": "#ff6b6b",
    "00cd00": "#7bd88f",
    "cdcd00": "#e5c07b",
    "cd00cd": "#d699ff",
    "00cdcd": "#5fd7e0",
}


def svg(dashboard: Dashboard) -> str:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-8 -8 {COLUMNS * WIDTH + 16:.0f} '
        f'{ROWS * HEIGHT + 16}" font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" '
        f'font-size="14"><rect x="-8" y="-8" width="110%" height="110%" fill="{PAPER}"/>'
    ]
    for row in range(ROWS):
        cells = [(column, dashboard.screen.buffer[row][column]) for column in range(COLUMNS)]
        styles = itertools.groupby(cells, lambda cell: (cell[1].fg, cell[1].bold, cell[1].reverse))
        for (colour, bold, reverse), group in styles:
            run, ink = list(group), INKS[colour]
            if reverse:
                parts.append(
                    f'<rect x="{run[0][0] * WIDTH:.1f}" y="{row * HEIGHT}" '
                    f'width="{len(run) * WIDTH:.1f}" height="{HEIGHT}" fill="{ink}"/>'
                )
            # Each character is placed, since the reader's font may have other widths.
            if marks := [(column, cell.data) for column, cell in run if cell.data != " "]:
                places = " ".join(f"{column * WIDTH:.0f}" for column, _ in marks)
                parts.append(
                    f'<text x="{places}" y="{row * HEIGHT + 13}" fill="{PAPER if reverse else ink}"'
                    f' font-weight="{700 if bold else 400}">'
                    f"{html.escape(''.join(mark for _, mark in marks))}</text>"
                )
    return "\n".join([*parts, "</svg>\n"])


def draw_dashboard() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Dashboard(Path(folder), size=(COLUMNS, ROWS)) as dashboard,
    ):
        dashboard.see("flowing", "flashed and verified")
        dashboard.press(":speed 20\r:cell 1.2 4.15 over 100s\r")
        dashboard.see("charge cut")
        dashboard.wait(0.8)
        dashboard.press(":speed 1\r:note Pack 1 cuts its charge, and pack 2 takes it all\r")
        dashboard.see("takes it all")
        (ROOT / "docs" / "dashboard.svg").write_text(svg(dashboard))


def draw_report(firmware: Path) -> None:
    with tempfile.TemporaryDirectory() as out, Browser() as browser:
        runner, page = BUILD / "batt-hil", Path(out) / "report.html"
        run: list[str | Path] = [runner, "run", "--firmware", firmware.name, "--out", out]
        subprocess.run(run, cwd=firmware.parent, env={"BATT_OPERATOR": "CI"}, check=False)
        subprocess.run([runner, "report", out, "-o", page], check=True)
        browser.load(page)
        (ROOT / "docs" / "report.png").write_bytes(browser.screenshot(1000, 1090))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--firmware", type=Path, help="also draw the report of this image")
    firmware = parser.parse_args().firmware
    subprocess.run(["cargo", "build", "--workspace"], cwd=ROOT, check=True)
    draw_dashboard()
    if firmware:
        draw_report(firmware)


if __name__ == "__main__":
    main()
