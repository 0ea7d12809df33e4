"""The files in a folder that stands for one input."""

import os

from hypsi.core.errors import InputError, warn


def files_in(top: str, ignored_endings: tuple[str, ...] = ()) -> list[str]:
    """All in the folder and below it, but hidden files and backups. Links are followed, each folder once."""

    def unreadable(error: OSError) -> None:
        raise InputError(f"cannot read: {error.strerror}", error.filename)

    paths, seen, starts = [], set(), [top]
    # Linked folders wait until the real ones are done, so that a file keeps its own path if it has two.
    for start in starts:
        for folder, folders, names in os.walk(start, onerror=unreadable):
            if (real := os.path.realpath(folder)) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            starts += filter(os.path.islink, (os.path.join(folder, name) for name in folders))
            for name in sorted(names):
                if name.startswith(".") or name.endswith(("~", *ignored_endings)):
                    continue
                if os.path.exists(path := os.path.join(folder, name)):
                    paths.append(path)
                else:
                    warn(f"skipped {path}: the link leads nowhere")
    return paths
