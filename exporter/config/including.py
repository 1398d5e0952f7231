"""The files that `include` names. Each may have another author, so none can harm the rest."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from detectors.settings import SettingError, unknown
from exporter.config import document
from exporter.config.mistakes import Mistakes
from exporter.config.queries import MAIN_SECTIONS, PART_SECTIONS, read_part
from exporter.config.schema import Part

MAX_FILES = 1000

Contents = Mapping[Path, bytes | str]
"""What each file holds, or in words why it cannot be read."""


def patterns_in(given: object) -> tuple[str, ...]:
    patterns = [given] if isinstance(given, str) else given
    if not isinstance(patterns, list) or not all(
        isinstance(each, str) and each and "\0" not in each for each in patterns
    ):
        raise SettingError('expected a list of paths, such as ["conf.d/*.toml"]')
    return tuple(patterns)


def find(pattern: str, main: Path | None) -> list[Path]:
    """As a shell would, passing over hidden names such as a ConfigMap's ..data.

    A name with no wildcard is returned even if there is no such file, which is a mistake.
    """
    folder = main.parent if main else Path()
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    if pattern == glob.escape(pattern):
        return [folder / pattern]
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in sorted(names) if not os.path.isdir(folder / name)]  # noqa: PTH112


def read(patterns: Iterable[str], main: Path | None) -> Contents:
    """Each file once, however many names it has, and never the main one."""
    paths: dict[str, Path] = {}
    for pattern in patterns:
        for path in find(pattern, main):
            paths.setdefault(os.path.realpath(path), path)
    if main:
        paths.pop(os.path.realpath(main), None)
    if len(paths) > MAX_FILES:
        raise SettingError(f"include: matches more than the limit of {MAX_FILES:,} files")
    return {path: _content(path) for path in paths.values()}


def parts(main: Part, contents: Contents, running: Sequence[Part] = ()) -> list[Part]:
    """A part for each file. A broken one has its mistakes, and what `running` has of it."""
    taken = main.query_names
    last_good = {part.path: part for part in running}

    def fall_back(path: Path, error: SettingError) -> Part:
        part = last_good.get(path) or Part(path, _name(path, main))
        queries = tuple(query for query in part.queries if query.name not in taken)
        mistakes = tuple(f"{path}: {mistake}" for mistake in error.mistakes)
        return replace(part, queries=queries, mistakes=mistakes)

    chosen = {}
    for path, content in contents.items():
        try:
            chosen[path] = _parse(path, content, main)
        except SettingError as error:
            chosen[path] = fall_back(path, error)
    # A last good version may bring back a name that another file has just taken, hence the loop.
    while clash := _first_clash(main, chosen, last_good):
        chosen[clash[0]] = fall_back(*clash)
    return list(chosen.values())


def _first_clash(
    main: Part, chosen: Mapping[Path, Part], last_good: Mapping[Path | None, Part]
) -> tuple[Path, SettingError] | None:
    """A query's name belongs to the main file, then to the file that runs it, then to the first."""
    owners = dict.fromkeys(main.query_names, main)
    for path, part in chosen.items():
        if path in last_good:
            for name in part.query_names & last_good[path].query_names:
                owners.setdefault(name, part)
    for path, part in chosen.items():
        mistakes = [
            f"query {query.name!r}: {owner.path} has a query of the same name"
            for query in part.queries
            if (owner := owners.setdefault(query.name, part)) is not part
        ]
        if mistakes:
            return path, SettingError(*mistakes)
    return None


def _parse(path: Path, content: bytes | str, main: Part) -> Part:
    if isinstance(content, str):
        raise SettingError(content)
    tables, mistakes = document.parse(content), Mistakes()
    for key in tables:
        if key in MAIN_SECTIONS:
            mistakes.add(SettingError(f"{key}: only the main file may set this"))
        elif key not in PART_SECTIONS:
            mistakes.add(unknown("section", key, PART_SECTIONS))
    part = read_part(Part(path, _name(path, main)), tables, mistakes, main)
    mistakes.raise_all()
    return part


def _content(path: Path) -> bytes | str:
    # To open a pipe would stop all reloads until someone wrote to it.
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113
        return "is not a file"
    try:
        return document.read_bytes(path)
    except SettingError as error:
        return str(error)


def _name(path: Path, main: Part) -> str:
    """From the main file's folder, so that it is the same on every replica and shard."""
    if main.path and path.is_relative_to(main.path.parent):
        path = path.relative_to(main.path.parent)
    return os.fsencode(path.as_posix()).decode(errors="replace")
