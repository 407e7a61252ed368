"""Plain help pages: the commands in groups, and for each its flags and an example, with no names of Python types."""

import enum
import inspect
import typing
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

_NUMBERS = {int: "N", float: "NUMBER"}


class CommandHelp(TyperCommand):
    """A command whose epilog is its example."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            "[OPTIONS]",
            *(each.metavar for each in self.params if each.param_type_name == "argument" and each.metavar),
        ]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_summary(self, ctx, formatter)
        with formatter.section("Example"):
            formatter.write(f"  seafront {self.name} {self.epilog}".rstrip() + "\n")
        _write_parameters(self, ctx, formatter)


class GroupHelp(TyperGroup):
    """The `seafront` command itself."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_summary(self, ctx, formatter)
        groups, width = defaultdict(list), max(map(len, self.commands))
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0].partition(". ")[0].removesuffix(".") + "."
            groups[getattr(command, "rich_help_panel", "")].append((name.ljust(width), summary))
        for title, rows in groups.items():
            with formatter.section(title):
                formatter.write_dl(rows)
        _write_parameters(self, ctx, formatter)
        formatter.write("\nStart with `seafront demo`. `seafront COMMAND -h` gives a command's flags and an example.\n")


def _write_summary(command: Any, ctx: Any, formatter: Any) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(command.help)


def _write_parameters(command: Any, ctx: Any, formatter: Any) -> None:
    types, sections = typing.get_type_hints(inspect.unwrap(command.callback)), defaultdict(list)
    for parameter in (each for each in command.get_params(ctx) if not each.hidden):
        if parameter.param_type_name == "argument":
            sections["Arguments"].append((parameter.metavar, parameter.help))
        else:
            flags = ", ".join(sorted(parameter.opts, key=len) + parameter.secondary_opts)
            value = "" if parameter.is_flag else parameter.metavar or _placeholder(types[parameter.name])
            title = getattr(parameter, "rich_help_panel", None) or "Options"
            sections[title].append((f"{flags} {value}".strip(), f"{parameter.help or ''}{_remark(parameter)}"))
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows)


def _placeholder(kind: Any) -> str:
    """What stands for the value of a flag that names none itself."""
    if typing.get_origin(kind) is typing.Literal:
        return "|".join(typing.get_args(kind))
    if isinstance(kind, enum.EnumType):
        return "|".join(member.value for member in typing.cast(Any, kind))
    if inner := typing.get_args(kind):
        return _placeholder(inner[0])
    return _NUMBERS.get(kind, "TEXT")


def _remark(option: Any) -> str:
    if option.required:
        return " Required."
    if option.multiple:
        return " May be repeated."
    if option.is_flag or option.default in (None, ""):
        return ""
    return f" The default is {getattr(option.default, 'value', option.default)}."
