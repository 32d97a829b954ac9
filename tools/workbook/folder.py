"""Bringing a reader's folder up to date, without touching any file that the reader has changed."""

import hashlib
import json
from pathlib import Path

#: The SHA-256 of each file as we wrote it. Without this record, every file counts as the reader's.
RECORD = ".written.json"


def update(folder: Path, files: dict[str, bytes]) -> list[str]:
    """Write the files, and return the names of those whose new version had to be held back."""
    folder.mkdir(parents=True, exist_ok=True)
    written, held_back = _read_record(folder), []
    untouched = {
        path.name
        for path in folder.iterdir()
        if path.name in written
        and path.is_file()
        and _digest(path.read_bytes()) == written[path.name]
    }
    # A chapter that has been renumbered would otherwise be there twice.
    for name in untouched - files.keys():
        (folder / name).unlink()
        del written[name]
    for name, content in files.items():
        path = folder / name
        if not path.exists() or name in untouched or path.read_bytes() == content:
            if not path.exists() or written.get(name) != _digest(content):
                path.write_bytes(content)
            written[name] = _digest(content)
        elif written.get(name) != _digest(content):
            held_back.append(name)
    (folder / RECORD).write_text(json.dumps(written, indent=1), encoding="utf-8")
    return held_back


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD).read_text(encoding="utf-8")))
    except (FileNotFoundError, TypeError, ValueError):
        return {}
