"""Results and profiles as pictures."""

from typing import Any

from hypsi.api.writing import AnyResult
from hypsi.assess.plots import Bar, Lane, plot_lanes, plot_profile
from hypsi.core.hits import Hit
from hypsi.io.source import AnyPath
from hypsi.methods.features.method import FeatureResult
from hypsi.methods.iterate.result import Result
from hypsi.methods.jump.method import JumpResult
from hypsi.methods.scan.result import ScanResult
from hypsi.methods.tile.result import TileResult
from hypsi.profile.model import Profile


def plot(what: Profile | AnyResult, path: AnyPath | None = None) -> Any:
    """Draw a profile's logo and gap costs, or where a result's hits lie. It needs the `plot` extra.

    Gives a matplotlib `Figure`, which a notebook shows. With a `path` that ends in `.png`, `.svg` or
    `.pdf`, it is saved too. A search's hits have the colour of the round that included them.
    """
    match what:
        case Profile():
            return plot_profile(what, path)
        case Result(searched_with=query):
            lanes = [
                _on_query(hit, f"round {hit.first_round}" if hit.included else None) for hit in what.hits
            ]
            return plot_lanes(query.id, len(query), lanes, path)
        case JumpResult(model=model):
            return plot_lanes(model.id, model.width, [_on_query(hit, "") for hit in what.hits], path)
        case TileResult(protein=protein):
            lanes = [Lane(hit.id, []) for hit in what.hits]
            for tile in what.tiles:
                place = [hit.index for hit in what.hits].index(tile.target_index)
                lanes[place].bars.append(Bar(tile.query_start, tile.query_end, tile.kind))
            return plot_lanes(protein.id, len(protein), lanes, path)
        case ScanResult(protein=protein):
            chain = Lane("chain", [Bar(call.start, call.end, call.family.id) for call in what.chain])
            return plot_lanes(protein.id, len(protein), [chain, *map(_on_target, what.families)], path)
        case FeatureResult(model=family):
            longest = max((hit.length for hit in what.hits), default=1)
            return plot_lanes(family.id, longest, [_on_target(hit, "") for hit in what.hits], path)
    raise TypeError(f"plot takes a profile or a result, not {type(what).__name__}")


def _on_query(hit: Hit, kind: str | None) -> Lane:
    return Lane(hit.id, [Bar(domain.query_start, domain.query_end, kind) for domain in hit.domains])


def _on_target(hit: Hit, kind: str | None = None) -> Lane:
    return Lane(hit.id, [Bar(domain.target_start, domain.target_end, kind) for domain in hit.domains])
