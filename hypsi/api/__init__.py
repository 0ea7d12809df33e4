"""The library. `hypsi.__all__` names what is public, and docs/library.md is made from its docstrings."""

from hypsi.api.calls import build_profile, features, iterate, jump, makedb, scan, search, search_many, tile
from hypsi.api.plotting import plot
from hypsi.api.writing import write
from hypsi.methods.features.method import FeatureResult
from hypsi.methods.iterate.result import Result
from hypsi.methods.jump.method import JumpResult
from hypsi.methods.scan.result import ScanResult
from hypsi.methods.tile.result import TileResult

__all__ = [
    "FeatureResult",
    "JumpResult",
    "Result",
    "ScanResult",
    "TileResult",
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
