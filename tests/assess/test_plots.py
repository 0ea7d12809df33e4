import re
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest

from hypsi.assess.plots import plot_profile
from hypsi.profile.logo import LETTER_COLOURS
from hypsi.profile.model import Profile

pytest.importorskip("matplotlib")


@pytest.mark.parametrize("length", [1, 130])
def test_a_profile_is_drawn_with_a_letter_for_each_conserved_column(tmp_path, length):
    probabilities = np.zeros((length, 20))
    probabilities[:, 17] = 1
    name = "$\\odd{--<名>\x01$"
    plot_profile(Profile(name, "W" * length, probabilities, np.ones((length, 7))), tmp_path / "logo.svg")
    picture = (tmp_path / "logo.svg").read_text(encoding="utf-8")
    assert len(re.findall(f"fill: {LETTER_COLOURS['W']}", picture)) == length
    assert ElementTree.fromstring(picture).tag.endswith("svg")
