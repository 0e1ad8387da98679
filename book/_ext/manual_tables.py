"""Sphinx directives that write parts of the manual from the code, so that they cannot go stale."""

import ast
import inspect
import textwrap
from dataclasses import fields
from itertools import pairwise
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from sondebook.cli.app import app
from sondebook.pipeline.products import sections_of


def field_notes(kind: type) -> dict[str, str]:
    """The string that follows each field of a settings class."""
    notes = {}
    for owner in reversed(kind.__mro__[:-1]):
        body = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0].body
        for field, text in pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                notes[field.target.id] = text.value.value
    return notes


def as_toml(value: Any) -> str:
    """A default, as it would be typed in the config file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return (
        f'"{str(value).lower() if value is None else value}"'
        if isinstance(value, str | None)
        else str(value)
    )


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("``", "`")


def settings_markdown() -> str:
    lines = []
    for kind in sections_of():
        notes, defaults = field_notes(kind), kind()
        lines += ["", f"```{{rubric}} `[{kind.section}]`", "```", "", inspect.getdoc(kind), ""]
        lines += ["| setting | default | meaning |", "|---|---|---|"]
        for name in (field.name for field in fields(kind)):
            lines.append(
                f"| `{name}` | `{as_toml(getattr(defaults, name))}` | {cell(notes[name])} |"
            )
    return "\n".join(lines)


def commands_markdown() -> str:
    lines = []
    for name, command in typer.main.get_command(app).commands.items():
        lines += [
            "",
            f"```{{rubric}} `sondebook {name}`",
            "```",
            "",
            inspect.cleandoc(command.help),
        ]
        lines += ["", "| argument | meaning |", "|---|---|"]
        for option in command.params:
            spelling = option.opts[0] if option.opts[0].startswith("-") else ""
            choices = "|".join(getattr(option.type, "choices", ()))
            value = (
                ""
                if getattr(option, "is_flag", False)
                else option.metavar or choices or option.name.upper()
            )
            lines.append(f"| `{cell(f'{spelling} {value}')}` | {cell(option.help or '')} |")
    return "\n".join(lines)


class FromCode(SphinxDirective):
    """``{from-code} settings`` or ``{from-code} commands``."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        text = {"settings": settings_markdown, "commands": commands_markdown}[self.arguments[0]]()
        holder = nodes.container()
        self.state.nested_parse(text.splitlines(), self.content_offset, holder)
        return holder.children


def setup(sphinx: Sphinx) -> dict[str, bool]:
    sphinx.add_directive("from-code", FromCode)
    return {"parallel_read_safe": True}
