"""A file with a line for each job as it finishes, from which a sweep, a search or a plan's check resumes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from linkctl.base.errors import InputError
from linkctl.base.files import naming, strict_json, write_atomically
from linkctl.runs.folder.lines import LineFollower
from linkctl.runs.folder.reader import parse_json, read_json
from linkctl.studies.claim import Claim, locked
from linkctl.studies.task import Result
from linkctl.version import __version__


def read_journal(path: Path) -> dict[int, tuple[str | None, Result]]:
    """Each job's fingerprint and newest result. A damaged line counts as a job not run."""
    entries = {}
    for line in LineFollower(path).new_lines():
        try:
            entry = parse_json(line)
            if isinstance(entry["result"]["complete"], bool):
                entries[int(entry["index"])] = entry["inputs"], dict(entry["result"])
        except (ValueError, KeyError, TypeError, RecursionError):
            continue
    return dict(sorted(entries.items()))


def require_same_version(folder: Path, stored: dict[str, Any]) -> None:
    """Another version may give other figures, and one table must not mix them."""
    versions = stored.get("versions")
    found = versions.get("linkctl") if isinstance(versions, dict) else None
    if found != __version__:
        raise InputError(
            f"{folder}: was made by linkctl {found or 'of an unknown version'}, and this is version {__version__}, "
            "whose results may differ. It is untouched, and `linkctl report` opens it; to go on, name a new folder"
        )


def resumable_folder(
    out: Path | None, kind: str, journal: str, request: dict[str, Any], must_match: Mapping[str, str]
) -> Path:
    """A new folder, by default in logs/, with the request in KIND.json; or `out`, if it holds the same request.

    `must_match` has the keys that tell two requests apart, each with the words for it.
    """
    mark = f"{kind}.json"
    if out and (out / mark).is_file() and (out / mark).stat().st_size:
        stored = read_json(out / mark, request["format"])
        require_same_version(out, stored)
        if changed := [words for key, words in must_match.items() if stored.get(key) != request[key]]:
            study = "stress test" if kind == "stress" else kind
            raise InputError(f"{out}: holds another {study}, with other {changed[0]}; name a new folder")
        return out
    claim = Claim(out, mark, (), request["scenario"], kind)
    try:
        write_atomically(claim.path / mark, strict_json(request) + "\n")
        (claim.path / journal).touch()
    finally:
        claim.release()
    return claim.path


class Journal:
    """With no path, it keeps the results in memory only. A job that failed before counts as not run."""

    def __init__(self, path: Path | None) -> None:
        # The lock comes last, since closing the file after reading it would release it.
        self._entries = read_journal(path) if path and path.exists() else {}
        self._path, self._file = path, locked(path) if path else None
        self._retrying = {index for index, (_, result) in self._entries.items() if not result["complete"]}
        self.resumed = self.settled
        if self._file and self._file.tell():
            self._file.write(b"\n")  # ends any line that a kill cut short

    @property
    def settled(self) -> int:
        return len(self._entries) - len(self._retrying)

    @property
    def results(self) -> dict[int, Result]:
        return {index: self._entries[index][1] for index in sorted(self._entries)}

    def result(self, index: int) -> Result:
        return self._entries[index][1]

    def has(self, index: int, inputs: str) -> bool:
        return index not in self._retrying and self._entries.get(index, (None,))[0] == inputs

    def add(self, index: int, inputs: str | None, result: Result) -> None:
        line = strict_json({"index": index, "inputs": inputs, "result": result}, indent=None)
        if self._path and self._file:
            with naming(self._path):
                left = line.encode() + b"\n"
                while left:  # a nearly full disk takes a part, and only then fails
                    left = left[self._file.write(left) :]
        self._entries[index] = inputs, json.loads(line)["result"]
        self._retrying.discard(index)

    def close(self) -> None:
        if self._file:
            self._file.close()
