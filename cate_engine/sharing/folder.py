"""Writing a set of files into a folder: all of them, or none."""

import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from uuid import uuid4

from cate_engine.errors import CateError
from cate_engine.notes import quote


def check_folder(folder: Path, names: Collection[str], keep: Path) -> None:
    """Refuse, before any work, a folder that cannot take these files or where one is `keep`."""
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise CateError(f"{quote(nearest)} is a file, not a folder. Choose another `--out`.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise CateError(f"{quote(nearest)} cannot be written to. Choose another `--out`.")
    for target in (folder / name for name in names):
        if target.is_dir():
            raise CateError(f"{quote(target)} is a folder. Move it, or choose another `--out`.")
        if target.exists() and target.samefile(keep):
            raise CateError(f"{quote(target)} is the data file. Choose another `--out`.")


def write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace these files and touch no other. After a failure the folder is as it was."""
    # On the same file system as the folder, so that moving into place is a rename.
    staging = _nearest_existing(folder) / f".cate-engine-{uuid4().hex}"
    new, old = staging / "new", staging / "old"
    try:
        new.mkdir(parents=True)
        for name, content in files.items():
            (new / name).write_bytes(content)
        if folder.exists():
            _swap_in(new, folder, old)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
    except OSError as error:
        raise CateError(
            f"Nothing was written to {quote(folder)}: {quote(error.strerror)}. Check for free "
            "space, and that no program has its files open."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _swap_in(new: Path, folder: Path, old: Path) -> None:
    old.mkdir()
    names = sorted(path.name for path in new.iterdir())
    try:
        for name in names:
            if os.path.lexists(folder / name):
                (folder / name).replace(old / name)
            (new / name).replace(folder / name)
    except BaseException:
        for name in names:
            if os.path.lexists(old / name):
                (old / name).replace(folder / name)
            elif not (new / name).exists():
                (folder / name).unlink()
        raise


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())
