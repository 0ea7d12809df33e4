"""The frame of every page: one file, which may load nothing from anywhere."""

import html
import json
from pathlib import Path
from typing import Any

from hypsi.core.version import __version__

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"
_FORBIDDEN = dict.fromkeys({*range(32), 127, *range(0xD800, 0xE000)} - {9, 10}, "\ufffd")


def text(value: object) -> str:
    """Safe between tags and in a quoted attribute."""
    return html.escape(str(value).translate(_FORBIDDEN))


def script_data(value: Any) -> str:
    """JSON that cannot end the script element that holds it, nor open a comment there."""
    packed = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return packed.replace("<", "\\u003c").replace(">", "\\u003e")


def page_start(title: str, style: str = "") -> str:
    """Everything up to the page's own content. `style` is added to the common style sheet."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{text(title)} · hypsi</title><link rel="icon" href="data:,">\n'
        f"<style>\n{asset('page.css')}{style}</style></head>\n<body><main>\n"
    )


def page_end(script: str = "") -> str:
    code = f"<script>\n{script}</script>\n" if script else ""
    return f"\n<footer>hypsi {__version__}</footer></main>\n{code}</body></html>\n"


def asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
