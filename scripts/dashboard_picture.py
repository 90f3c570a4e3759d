"""Make docs/dashboard.png: run the demo in a pseudo-terminal, and paint what its screen holds.

python -m scripts.dashboard_picture [FILE.png]
"""

import re
import sys
from functools import cache
from pathlib import Path

import matplotlib
import pyte
from PIL import Image, ImageColor, ImageDraw, ImageFont

from tests.terminals import PseudoTerminal

SIZE = (144, 40)
TAKEN_AT_S = 24

_CELL_WIDTH, _CELL_HEIGHT, _FONT_SIZE, _MARGIN = 12, 24, 20, 24
_BACKGROUND, _FOREGROUND = (16, 19, 26), (222, 226, 232)
_NAMED = {"brown": "#d7af00", "red": "#ff5f5f", "green": "#00d75f", "blue": "#5f87ff"}
_FAINT = 0.6
_EIGHTHS = "▁▂▃▄▅▆▇█"
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"

Colour = tuple[int, ...]


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_FONTS / f"DejaVuSansMono{'-Bold' * bold}.ttf", _FONT_SIZE)


def _colour(name: str, default: Colour) -> Colour:
    if name == "default":
        return default
    return ImageColor.getrgb(f"#{name}" if re.fullmatch("[0-9a-f]{6}", name) else _NAMED[name])


def _paint_cell(pen: ImageDraw.ImageDraw, cell: pyte.screens.Char, x: int, y: int) -> None:
    ink, paper = _colour(cell.fg, _FOREGROUND), _colour(cell.bg, _BACKGROUND)
    if cell.italics:
        ink = tuple(round(b + _FAINT * (a - b)) for a, b in zip(ink, paper, strict=True))
    if cell.reverse:
        ink, paper = paper, ink
    right, bottom = x + _CELL_WIDTH - 1, y + _CELL_HEIGHT - 1
    pen.rectangle((x, y, right, bottom), paper)
    if cell.data and cell.data in _EIGHTHS:
        # As terminals do, since a font's blocks leave seams.
        height = _CELL_HEIGHT * (_EIGHTHS.index(cell.data) + 1) // 8
        pen.rectangle((x, bottom + 1 - height, right, bottom), ink)
    else:
        pen.text((x, y), cell.data, ink, _font(cell.bold and not "─" <= cell.data <= "╿"))


def picture_of(screen: pyte.Screen) -> Image.Image:
    size = (screen.columns * _CELL_WIDTH + 2 * _MARGIN, screen.lines * _CELL_HEIGHT + 2 * _MARGIN)
    image = Image.new("RGB", size, _BACKGROUND)
    pen = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            corner = _MARGIN + column * _CELL_WIDTH, _MARGIN + row * _CELL_HEIGHT
            _paint_cell(pen, screen.buffer[row][column], *corner)
    return image


def _is_time(text: str) -> bool:
    clock = re.search(r"0:(\d\d) / 1:00", text)
    return clock is not None and int(clock[1]) >= TAKEN_AT_S


def main(path: Path) -> None:
    terminal = PseudoTerminal("run", "demo", "--dashboard", size=SIZE)
    try:
        terminal.wait_until(_is_time)
        image = picture_of(terminal.screen)
        terminal.press("q")
        terminal.finish()
    finally:
        terminal.close()
    image.save(path, optimize=True)
    print(f"wrote {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs/dashboard.png")
