"""A TOML table as it was read, before its keys are checked."""

import os
import re
from typing import Any

from detectors.settings import SettingError

Table = dict[str, Any]


def as_table(given: object) -> Table:
    if not isinstance(given, dict):
        raise SettingError(f"expected a table, got {type(given).__name__}")
    return dict(given)


def expand(given: Any, *, trusted: bool = True) -> Any:
    """Replace each ${NAME} with that environment variable. `$1` and `${1}` are PromQL's.

    The environment holds secrets, so text that is not trusted may not read it.
    """

    def lookup(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if not trusted:
            advice = f"write ${match[0]} for the text itself"
            raise SettingError(f"only the main file may read the variable {match[2]}; {advice}")
        if match[2] not in os.environ:
            raise SettingError(f"the environment variable {match[2]} is not set")
        return os.environ[match[2]].strip("\r\n")

    if isinstance(given, dict):
        return {key: expand(value, trusted=trusted) for key, value in given.items()}
    if isinstance(given, str):
        return re.sub(r"(\$)?\$\{([A-Za-z_]\w*)\}", lookup, given)
    return given
