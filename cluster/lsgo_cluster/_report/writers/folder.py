"""Replaces the files that were last written to a folder, and touches nothing else there."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from lsgo._runner import files as engine_files


def listed_files(out: Path, file_list: str) -> set[Path]:
    """The files that `replace_files` last wrote in `out`."""
    names = (out / file_list).read_text(errors="replace").split() if (out / file_list).exists() else []
    paths = (out / name for name in names)
    return {path for path in paths if path.is_file() and path.parent.resolve().is_relative_to(out.resolve())}


def replace_files(out: Path, files: Mapping[str, bytes], file_list: str) -> None:
    """Put these in place of the files that were last written here, and touch nothing else.

    No old file goes until every new one is on the disk, so a full disk leaves them all as they were.
    """
    files = {file_list: "\n".join(files).encode(), **files}
    drafts = {out / name: (out / name).with_name(f".{secrets.token_hex(8)}.draft") for name in files}
    try:
        for draft, content in zip(drafts.values(), files.values(), strict=True):
            draft.parent.mkdir(parents=True, exist_ok=True)
            engine_files.write_whole(draft, content)
        for path in listed_files(out, file_list) - drafts.keys():
            engine_files.when_free(path, partial(Path.unlink, missing_ok=True))
            with suppress(OSError):  # ends at the first folder that is not empty
                for folder in path.parents:
                    folder.rmdir()
        for path, draft in drafts.items():
            engine_files.when_free(path, draft.replace)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
