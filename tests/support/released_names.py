"""A script that prints each public name, method, field and argument of a release that today's code no longer has.

Its arguments are the release's package folders. It runs in a process of its own, because it imports everything.
"""

import ast
import inspect
import sys
from importlib import import_module
from pathlib import Path

import hastalipi  # noqa: F401  # It installs the finder of old names.


def defined(body):
    """The public names that some statements define, each with its statement."""
    for node in body:
        targets = [*getattr(node, "targets", []), *([node.target] if isinstance(node, ast.AnnAssign) else [])]
        names = [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
        for name in [getattr(node, "name", "_"), *names]:
            if not name.startswith("_") or name in ("__init__", "__call__"):
                yield name, node


def lost_arguments(node, function):
    """The arguments of a released function that cannot be given as they were, and new ones that must be given."""
    if not inspect.isfunction(function := getattr(function, "__func__", function)):
        return []
    today, renamed = inspect.signature(function).parameters, getattr(function, "old_keywords", {})
    if any(each.kind == each.VAR_KEYWORD for each in today.values()):
        return []
    positional = [renamed.get(each.arg, each.arg) for each in node.args.args]
    named = [each.arg for each in node.args.kwonlyargs]
    lost = [name for at, name in enumerate(positional) if list(today)[at : at + 1] != [name]]
    required = [name for name, each in today.items() if each.default is each.empty and each.kind != each.VAR_POSITIONAL]
    return lost + [name for name in named if name not in today] + sorted(set(required) - {*positional, *named})


def losses(owner, body, prefix):
    fields = {*getattr(owner, "__dataclass_fields__", ()), *getattr(owner, "__pydantic_fields__", ())}
    for name, node in defined(body):
        annotated = any(name in vars(each).get("__annotations__", ()) for each in getattr(owner, "__mro__", ()))
        if name in fields or (annotated and not hasattr(owner, name)):
            continue
        if not hasattr(owner, name):
            yield f"{prefix}.{name}"
        elif isinstance(node, ast.ClassDef):
            yield from losses(getattr(owner, name), node.body, f"{prefix}.{name}")
        elif isinstance(node, ast.FunctionDef) and (lost := lost_arguments(node, getattr(owner, name))):
            yield f"{prefix}.{name}({', '.join(lost)})"


if __name__ == "__main__":
    for root in map(Path, sys.argv[1:]):
        for file in sorted(root.rglob("*.py")):
            module = ".".join(file.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
            if not module.endswith("__main__"):
                for lost in losses(import_module(module), ast.parse(file.read_text("utf-8")).body, module):
                    print(lost)
