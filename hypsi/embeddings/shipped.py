"""The files that `training/embeddings/` makes."""

from importlib import resources

HEAD, FIT = "head.npz", "fit.json"


def shipped_bytes(name: str) -> bytes:
    return (resources.files(__package__) / name).read_bytes()
