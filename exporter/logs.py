"""One line per event on stderr, in logfmt or JSON."""

import json
import logging
import re
import warnings

from exporter.text import stamp

LOGGER = logging.getLogger("anomaly_exporter")
LOGGER.addHandler(logging.NullHandler())


def log(level: int, message: str, **fields: object) -> None:
    LOGGER.log(level, message, extra={"fields": fields})


def configure(level: str, style: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=style == "json"))
    LOGGER.handlers = [handler]
    LOGGER.setLevel(level.upper())
    # A library's warning, printed as Python does it, would break the format.
    warnings.showwarning = lambda message, *where: log(logging.WARNING, str(message))


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        head = {"time": stamp(record.created), "level": record.levelname.lower()}
        fields = head | {"msg": record.getMessage()} | getattr(record, "fields", {})
        if self._as_json:
            return json.dumps(fields, default=str)
        return " ".join(f"{key}={_logfmt(str(value))}" for key, value in fields.items())


def _logfmt(text: str) -> str:
    if re.fullmatch(r"[\w.:/+-]+", text):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())
