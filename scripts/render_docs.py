"""Fills in the parts of docs/ that the code can print: flags, parameters and the API's fields.

A page marks such a part with the lines <!-- generated:NAME --> and <!-- end -->.
"""

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
from msgspec import Struct

from detectors.parameters import ALL_METHODS, Parameters, Seasonal
from exporter import api
from exporter.cli import cli
from exporter.cli.detectors import describe

DOCS = Path(__file__).parent.parent / "docs"
GENERATED = re.compile(r"(<!-- generated:(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def commands(group: click.Group = cli, prefix: str = "") -> Iterator[tuple[str, click.Command]]:
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def flags_of(command: click.Command) -> list[tuple[str, str]]:
    """Each flag and its help, as --help gives them."""
    context = click.Context(command)
    options = [each for each in command.params if isinstance(each, click.Option)]
    return [record for option in options if (record := option.get_help_record(context))]


def flag_line(flag: str, help: str) -> str:
    """click's closing note loses the range of a number, and is put in round brackets."""
    text = re.sub(r" *\[((?:default|required)[^];]*).*\]$", r" (\1)", help)
    return f"- `{flag}`: {text.strip()}"


def command_reference() -> str:
    """A flag that several commands share is described once, before them."""
    uses = Counter(flag for _, command in commands() for flag in flags_of(command))
    shared = [flag for flag, count in uses.items() if count > 1]
    paragraphs = ["\n".join(flag_line(*flag) for flag in shared)]
    for name, command in commands():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        summary = inspect.cleandoc(command.help or "").partition("\n")[0]
        flags = flags_of(command)
        if names := [f"`{flag[0].split()[0]}`" for flag in flags if flag in shared]:
            summary += f" Takes {', '.join(names)}."
        own = "\n".join(flag_line(*flag) for flag in flags if flag not in shared)
        paragraphs += [f"### `{' '.join([name, *arguments])}`", summary, own]
    return "\n\n".join(filter(None, paragraphs))


def parameter_table(schema: type[Parameters]) -> str:
    """The parameters that the seasonal methods share are in a table of their own."""
    inherited = Seasonal.__struct_fields__ if Seasonal in schema.__bases__ else ()
    rows = [
        f"| `{name}` | `{default}` | {meaning} |"
        for name, default, meaning in describe(schema)
        if name not in inherited
    ]
    return "\n".join(["| Parameter | Default | Meaning |", "| --- | --- | --- |", *rows])


def api_types() -> Iterator[str]:
    """The fields of each struct, and the words of each enumeration."""
    for name, kind in vars(api).items():
        if get_origin(kind) is Literal:
            yield f"- **{name}** is one of " + ", ".join(f"`{word}`" for word in get_args(kind))
        elif isinstance(kind, type) and Struct in kind.__mro__[1:]:
            yield f"- **{name}**: " + ", ".join(f"`{field}`" for field in kind.__struct_fields__)


def render() -> dict[Path, str]:
    schemas = ALL_METHODS | {"seasonal": Seasonal}
    parts = {name: parameter_table(schema) for name, schema in schemas.items()}
    parts |= {"commands": command_reference(), "api": "\n".join(api_types())}
    return {
        page: GENERATED.sub(lambda m: f"{m[1]}{parts[m[2]]}\n{m[3]}", page.read_text("utf-8"))
        for page in DOCS.glob("*.md")
    }


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text, "utf-8")
