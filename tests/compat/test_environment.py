import pytest

from hypsi.compat.environment import environment_driving, environment_options
from hypsi.core.errors import HypsiWarning, OptionError


def test_an_empty_setting_is_no_setting(monkeypatch):
    for name in ("PRIOR", "MODEL", "DEVICE", "RESUME", "SCHEDULER"):
        monkeypatch.setenv(f"HYPSI_{name}", " ")
    assert environment_options() == {}
    assert environment_driving("report") == {"resume": False, "scheduler": None}


def test_a_flag_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("HYPSI_SCHEDULER", "one")
    monkeypatch.setenv("HYPSI_RESUME", "no")
    assert environment_driving("report") == {"resume": False, "scheduler": "one"}
    assert environment_driving("report", True, "other") == {"resume": True, "scheduler": "other"}


def test_a_setting_that_cannot_apply_says_so(monkeypatch):
    for name, value in {"PRIOR": "matrix", "MODEL": "large", "RESUME": "Yes"}.items():
        monkeypatch.setenv(f"HYPSI_{name}", value)
    with pytest.warns(HypsiWarning, match="HYPSI_MODEL is ignored"):
        assert environment_options() == {"prior": "matrix"}
    with pytest.warns(HypsiWarning, match="HYPSI_RESUME is ignored"):
        assert not environment_driving("-")["resume"]
    assert environment_driving("report")["resume"]


@pytest.mark.parametrize("name", ["HYPSI_PRIOR", "HYPSI_RESUME"])
def test_a_bad_value_is_named(monkeypatch, name):
    monkeypatch.setenv(name, "perhaps")
    with pytest.raises(OptionError, match=f"{name} must be one of .*'perhaps'"):
        environment_options(), environment_driving("report")
