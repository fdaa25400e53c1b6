"""What programs may rely on, as plain data. At a release, save it: python -m tests.helpers.public_api > api.json"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import yaml

import bnp
import bnp.formats
from bnp import cli, options


def parameters(function):
    """Return each parameter as `name`, `name=default`, `*name` or `**name`, with `*` before those only for keywords."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(name.startswith("*") for name in found):
            found.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        found.append(stars + each.name + ("" if each.default is each.empty else f"={each.default!r}"))
    return found


def reference():
    """Return the options with which docs/api.md shows each name."""
    manual = (Path(bnp.__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    entries = re.findall(r"^::: \S*\.(\w+)(?:\n +options: (.*))?$", manual, re.MULTILINE)
    return {name: yaml.safe_load(options) or {} for name, options in entries}


def shown_members(export):
    """Return the names of the methods and properties of a class that the reference shows."""
    options = reference()[export.__name__]
    if "members" in options or not inspect.isclass(export):
        return options.get("members") or []
    hidden = "|".join(each.removeprefix("!") for each in options.get("filters", ["!^_"]))
    code = [key for key, member in vars(export).items() if inspect.isfunction(member) or isinstance(member, property)]
    return [key for key in code if not re.search(hidden, key)]


def _signatures():
    for module in (bnp, bnp.formats):
        for name in module.__all__:
            export, path = getattr(module, name), f"{module.__name__}.{name}"
            is_own_class = inspect.isclass(export) and not issubclass(export, BaseException)
            is_own_class = is_own_class and export.__module__.startswith("bnp")
            yield path, parameters(export) if is_own_class or inspect.isfunction(export) else None
            for key in shown_members(export) if is_own_class else ():
                member = getattr(export, key)
                yield f"{path}.{key}", parameters(member) if inspect.isfunction(member) else None


def help_of(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert cli.main([*command, "--help"]) == 0
    return text.getvalue()


def flags_of(*command):
    """Return the flags that begin a line of a command's help."""
    heads = re.findall(r"^  (-.*?)(?:  |$)", help_of(*command), re.MULTILINE)
    return sorted({flag for head in heads for flag in re.findall(r"(?:^| )(--?[a-z][\w-]*)", head)})


def surface():
    commands = re.findall(r"^    ([a-z]+)\b", help_of(), re.MULTILINE)
    return {
        "exports": dict(_signatures()),
        "options": [field.name for field in dataclasses.fields(options.Options)],
        "choices": {"method": options.METHODS, "pricing": options.PRICINGS},
        "devices": [*options.DEVICES, *getattr(options, "_RETIRED", ())],
        "flags": {"": flags_of()} | {command: flags_of(command) for command in commands},
    }


if __name__ == "__main__":
    tables = []
    for key, value in surface().items():
        rows = [f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()] if isinstance(value, dict) else None
        tables.append(f'  "{key}": ' + ("{\n" + ",\n".join(rows) + "\n  }" if rows else json.dumps(value)))
    print("{\n" + ",\n".join(tables) + "\n}")
