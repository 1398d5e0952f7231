"""`detectors`."""

import inspect
import json
from collections.abc import Iterator

import click
import msgspec

from detectors.durations import Duration
from detectors.parameters import ALL_METHODS, Parameters
from detectors.settings import choices, unknown


@click.command()
@click.argument("name", required=False)
def detectors(name: str | None) -> None:
    """List the detectors and their parameters."""
    if name and name not in ALL_METHODS:
        raise unknown("detector", name, ALL_METHODS)
    page = click.HelpFormatter(max_width=100)
    for method in [name] if name else ALL_METHODS:
        schema = ALL_METHODS[method]
        page.write_paragraph()
        page.write_text(f"{method}: {inspect.getdoc(schema)}")
        rows = [(f"{key} = {default}", meaning) for key, default, meaning in describe(schema)]
        with page.indentation():
            page.write_dl(rows)
    click.echo(page.getvalue(), nl=False)


def describe(schema: type[Parameters]) -> Iterator[tuple[str, str, str]]:
    """Each parameter's name, its default as TOML, and its meaning."""
    for field in msgspec.structs.fields(schema):
        info = msgspec.inspect.type_info(field.type)
        notes = [(getattr(info, "extra_json_schema", None) or {}).get("description", "")]
        if words := choices(info):
            notes.append(f"One of {', '.join(words)}")
        if field.name in schema.paper:
            notes.append(f"Offline: {_toml(schema.paper[field.name])}")
        yield field.name, _toml(field.default), ". ".join(notes)


def _toml(value: object) -> str:
    return json.dumps(str(value) if isinstance(value, Duration) else value)
