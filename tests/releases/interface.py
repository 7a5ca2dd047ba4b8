"""Describe the public interface as plain data, and say what one description lacks of another."""

import argparse
import dataclasses
import inspect
import os
from collections.abc import Mapping

import mmmcore
import mmmcore.figures
import mmmcore.optimize
from dashboard.arguments import build_parser

MODULES = (mmmcore, mmmcore.figures, mmmcore.optimize)
INTERNAL = {"Fit.counts"}  # its docstring has always said that it may change
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def plain(value):
    """A default as JSON would hold it, so that a tuple, a list and a range are all alike."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | range):
        return [plain(item) for item in value]
    return f"<{type(value).__name__}>"


def describe_arguments(function):
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # an exception that keeps the built-in constructor
        return {}
    described = {}
    for name, parameter in parameters.items():
        described[name] = {"kind": parameter.kind.name}
        if parameter.default is not parameter.empty:
            described[name]["default"] = plain(parameter.default)
    return described


def describe_class(kind):
    """{member: its arguments, or None for an attribute}, leaving out what Python itself gives."""
    members = {}
    for base in reversed(kind.__mro__):
        if not base.__module__.startswith("mmmcore"):
            continue
        members |= dict.fromkeys(inspect.get_annotations(base))
        for name in vars(base):
            member = getattr(kind, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = describe_arguments(member) if is_method else None
    return {
        name: arguments
        for name, arguments in sorted(members.items())
        if not name.startswith("_") and f"{kind.__name__}.{name}" not in INTERNAL
    }


def describe_names():
    """{dotted name: its arguments, or None for an attribute}"""
    described = {}
    for module in MODULES:
        for name in module.__all__:
            public = getattr(module, name)
            path = f"{module.__name__}.{name}"
            described[path] = describe_arguments(public) if callable(public) else None
            if inspect.isclass(public):
                for member, arguments in describe_class(public).items():
                    described[f"{path}.{member}"] = arguments
    return described


def describe_options(cohort):
    """The options of a cohort that was loaded with none given."""
    names = [field.name for field in dataclasses.fields(cohort.options)]
    return {name: plain(getattr(cohort.options, name)) for name in names}


def describe_flag(action):
    default = action.default
    if default is argparse.SUPPRESS:
        default = None
    elif isinstance(default, str) and action.type:
        default = action.type(default)
    return {
        "default": plain(default),
        "required": action.required,
        "takes_value": action.nargs != 0,
        "choices": list(action.choices or ()),
    }


def describe_commands(parser=None, command="pathmix"):
    """{command: {flag, or the position of an argument: its description}}"""
    flags = {}
    commands = {command: flags}
    position = 0
    for action in (parser or build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                commands |= describe_commands(subparser, f"{command} {name}")
        elif action.option_strings:
            flags |= dict.fromkeys(action.option_strings, describe_flag(action))
        else:
            position += 1
            flags[f"argument {position}"] = describe_flag(action)
    return commands


def broken_arguments(released, today):
    """Why a call that suited the released arguments may fail today, or mean something else."""
    faults = []
    places = [name for name, argument in today.items() if argument["kind"] in POSITIONAL]
    for place, (name, argument) in enumerate(released.items()):
        if argument["kind"] in VARIADIC:
            continue  # `load_cohort`'s options have a test of their own
        if name not in today:
            faults.append(f"{name} is gone")
        elif argument["kind"] in POSITIONAL and places[place : place + 1] != [name]:
            faults.append(f"{name} has moved")
        elif "default" in argument and today[name].get("default", ...) != argument["default"]:
            faults.append(f"{name} no longer defaults to {argument['default']!r}")
    for name, argument in today.items():
        is_optional = "default" in argument or argument["kind"] in VARIADIC
        if name not in released and not is_optional:
            faults.append(f"{name} is new and required")
    return faults


def broken_flags(released, today):
    """Why a command line that suited the released flags may fail today, or mean something else."""
    faults = []
    for name, flag in released.items():
        if name not in today:
            faults.append(f"{name} is gone")
            continue
        for quality in ("default", "takes_value"):
            if today[name][quality] != flag[quality]:
                faults.append(f"{name} has another {quality}: {today[name][quality]!r}")
        choices = today[name]["choices"]
        if choices and not (flag["choices"] and set(flag["choices"]) <= set(choices)):
            faults.append(f"{name} allows fewer values")
    for name, flag in today.items():
        if flag["required"] and not released.get(name, {}).get("required"):
            faults.append(f"{name} is now required")
    return faults
