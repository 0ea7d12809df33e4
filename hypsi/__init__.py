"""Find a protein's remote relatives by iterated hybrid alignment."""

import importlib
from typing import TYPE_CHECKING

from hypsi.core.errors import HypsiError, HypsiWarning, InputError, OptionError
from hypsi.core.version import __version__

__all__ = [
    "Alignment",
    "Database",
    "FeatureResult",
    "Hit",
    "HypsiError",
    "HypsiWarning",
    "InputError",
    "JumpResult",
    "OptionError",
    "Profile",
    "Result",
    "ScanResult",
    "TileResult",
    "__version__",
    "build_profile",
    "features",
    "iterate",
    "jump",
    "makedb",
    "plot",
    "scan",
    "search",
    "search_many",
    "tile",
    "write",
]

if TYPE_CHECKING:
    from hypsi.api import (
        build_profile,
        features,
        iterate,
        jump,
        makedb,
        plot,
        scan,
        search,
        search_many,
        tile,
        write,
    )
    from hypsi.core.hits import Alignment, Hit
    from hypsi.db.database import Database
    from hypsi.methods.features.method import FeatureResult
    from hypsi.methods.iterate.result import Result
    from hypsi.methods.jump.method import JumpResult
    from hypsi.methods.scan.result import ScanResult
    from hypsi.methods.tile.result import TileResult
    from hypsi.profile.model import Profile
else:
    # Loaded on first use, so that the command line can answer --help, and set up numpy, before numpy loads.
    _HOMES = {
        "Alignment": "core.hits",
        "Hit": "core.hits",
        "Database": "db.database",
        "Profile": "profile.model",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hypsi' has no attribute {name!r}")
        return getattr(importlib.import_module(f"hypsi.{_HOMES.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return __all__
