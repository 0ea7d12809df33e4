"""hypsi's own options from the environment, for pipelines whose flags are fixed. A flag wins over them."""

import os
from typing import Any

from hypsi.core.errors import OptionError, warn
from hypsi.core.options import CHOICES
from hypsi.run.outputs import is_null, is_stream, names_folder

_SWITCH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


def environment_options() -> dict[str, Any]:
    """The keywords of `Options` that HYPSI_PRIOR, HYPSI_MODEL and HYPSI_DEVICE set."""
    chosen = {name: value for name in ("prior", "model", "device") if (value := _setting(name))}
    if "prior" in chosen and chosen["prior"] not in CHOICES["prior"]:
        raise OptionError(
            f"HYPSI_PRIOR must be one of {', '.join(CHOICES['prior'])}, not {chosen['prior']!r}"
        )
    if chosen.get("prior") != "language-model":
        for name in sorted(chosen.keys() - {"prior"}):
            warn(f"HYPSI_{name.upper()} is ignored without HYPSI_PRIOR=language-model")
            del chosen[name]
    return chosen


def environment_driving(
    output: str | None, resume: bool = False, scheduler: str | None = None
) -> dict[str, Any]:
    """The `resume` and `scheduler` of a `Batch`: the flags, or else HYPSI_RESUME and HYPSI_SCHEDULER."""
    asked = _setting("resume") or "0"
    if asked.lower() not in _SWITCH:
        raise OptionError(f"HYPSI_RESUME must be one of {', '.join(_SWITCH)}, not {asked!r}")
    if _SWITCH[asked.lower()] and not resume:
        # One setting serves every step of a pipeline, and must not stop those that write to a pipe.
        resume = not (is_stream(output) or names_folder(output))
        if not resume and not is_null(output):
            warn("HYPSI_RESUME is ignored: only a report that goes to a file can be resumed")
    return {"resume": resume, "scheduler": scheduler or _setting("scheduler") or None}


def _setting(name: str) -> str:
    return os.environ.get(f"HYPSI_{name.upper()}", "").strip()
