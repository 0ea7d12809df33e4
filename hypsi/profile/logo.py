"""A profile's sequence logo: the heights of its letters, and a small picture of them for notebooks."""

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, BACKGROUND

# By chemistry, in hues from Okabe and Ito's palette for colour-blind readers.
_GROUP_COLOURS = {
    "AVLIMC": "#3b4252",
    "FWY": "#8a5cc2",
    "STNQ": "#009e73",
    "KRH": "#0072b2",
    "DE": "#d55e00",
    "GP": "#e69f00",
}
LETTER_COLOURS = {letter: colour for group, colour in _GROUP_COLOURS.items() for letter in group}
# A smaller letter could not be read.
_SMALLEST_LETTER_BITS = 0.02
# In pixels. A capital is about this share of its font's size high.
_COLUMN, _HEIGHT, _CAPITAL = 11, 70, 0.72


def letter_stacks(probabilities: np.ndarray, bits: np.ndarray) -> list[list[tuple[str, float]]]:
    """Each column's letters with their heights in bits, from the bottom up.

    A column's `bits` are shared, by probability, among the letters commoner than in the background.
    """
    enriched = np.where(probabilities > BACKGROUND, probabilities, 0)
    shares = enriched / np.maximum(enriched.sum(axis=1, keepdims=True), 1e-300)
    heights = shares * bits[:, None]
    return [
        [(AMINO_ACIDS[n], float(column[n])) for n in np.argsort(column) if column[n] >= _SMALLEST_LETTER_BITS]
        for column in heights
    ]


def logo_svg(stacks: list[list[tuple[str, float]]]) -> str:
    scale = _HEIGHT / max(1.0, *(sum(bits for _, bits in stack) for stack in stacks))
    shapes = []
    for column, stack in enumerate(stacks):
        middle, bottom = (column + 1.5) * _COLUMN, float(_HEIGHT)
        for letter, bits in stack:
            if (height := bits * scale) >= 1:
                place = f"translate({middle} {bottom:.1f})scale(1 {height / (15 * _CAPITAL):.2f})"
                shapes.append(f'<text transform="{place}" fill="{LETTER_COLOURS[letter]}">{letter}</text>')
            bottom -= height
        if column % 10 == 9:
            shapes.append(
                f'<text x="{middle}" y="{_HEIGHT + 13}" font-size="10" fill="#777">{column + 1}</text>'
            )
    size = f'width="{(len(stacks) + 2) * _COLUMN}" height="{_HEIGHT + 16}"'
    style = "max-width:none;background:#fff;font:bold 15px Arial,sans-serif;text-anchor:middle"
    return f'<svg {size} style="{style}" role="img" aria-label="Sequence logo">{"".join(shapes)}</svg>'
