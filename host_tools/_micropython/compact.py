"""Takes out of the port what a node would hold in its heap and never use: a node keeps every name that its
code mentions, and a table of globals for every module."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from pathlib import Path

#: The modules that every profile needs, each after those that it imports. They become the one module `_core`.
_CORE = (
    *("_math", "_profile", "_input", "_condition", "_screen", "_window", "_exact", "_iterate", "_watch"),
    *("_event", "_blame", "_noise", "_detector"),
)
#: Kernels that most healthy samples do not reach. Machine code takes about four times the room of bytecode.
_OCCASIONAL = {
    "_adopt",
    "_multiply",
    "_dot",
    "_carry",
    "_add_wide",
    "load",
    "_scale",
    "start",
    "root",
    "_close_block",
}
_PUBLIC_CLASSES = {"Detector"}  # users may name the arguments of their methods, and of any constructor


class _WithoutPadding(ast.NodeTransformer):
    """`value << pad >> pad` restores a sign that only viper on 64 bits loses."""

    def visit_BinOp(self, operation: ast.BinOp) -> ast.expr:
        self.generic_visit(operation)
        match operation:
            case ast.BinOp(ast.BinOp(value, ast.LShift(), ast.Name("pad")), ast.RShift(), ast.Name("pad")):
                return value
            case ast.BinOp(
                ast.BinOp(value, ast.LShift(), ast.Name("pad")),
                ast.RShift(),
                ast.BinOp(ast.Name("pad"), ast.Add(), distance),
            ):
                return ast.BinOp(value, ast.RShift(), distance)
        return operation

    def visit_Assign(self, assignment: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(assignment.targets[0]) == "pad" else self.generic_visit(assignment)


class _BareTuples(ast.NodeTransformer):
    """`ast.unparse` would write `a, b = (c, d)`, for which MicroPython allocates a tuple."""

    def visit_Assign(self, assignment: ast.Assign) -> ast.Assign:
        match assignment:
            case ast.Assign([ast.Tuple([_, _, *_] as targets)], ast.Tuple(values)):
                assignment.targets = [ast.Name(", ".join(map(ast.unparse, targets)))]
                assignment.value = ast.Name(", ".join(map(ast.unparse, values)))
        return assignment


def _number_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    """A node keeps the name of every argument, in case a call uses it."""
    names = [argument.arg for argument in function.args.args]
    numbered = {name: f"_{k}" for k, name in enumerate(names) if name not in keywords | {"self"}}
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = numbered.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = numbered.get(node.arg, node.arg)


def _private_functions(module: ast.Module) -> list[ast.FunctionDef]:
    members = list(module.body)
    for statement in module.body:
        if isinstance(statement, ast.ClassDef) and statement.name not in _PUBLIC_CLASSES:
            members += statement.body
    return [each for each in members if isinstance(each, ast.FunctionDef) and each.name != "__init__"]


def _constants(module: ast.Module) -> dict[str, int]:
    """Remove each `NAME = const(...)`, and return their values."""
    values: dict[str, int] = {}
    for statement in list(module.body):
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                values[name] = eval(ast.unparse(value), {}, values)
                module.body.remove(statement)
    return values


class _Linked(ast.NodeTransformer):
    """Puts values in place of the core's constants, and points imports of its modules at `_core`."""

    def __init__(self, name: str, constants: dict[str, dict[str, int]]) -> None:
        self._name, self._constants = name, constants
        self._values = dict(constants.get(name, {}))

    def visit_ImportFrom(self, statement: ast.ImportFrom) -> list[ast.stmt]:
        if not statement.level or statement.module not in _CORE:
            return [statement]
        known = self._constants[statement.module]
        values = {
            each.asname or each.name: known[each.name] for each in statement.names if each.name in known
        }
        self._values |= values
        others = [each for each in statement.names if each.name not in known and each.name != "const"]
        linked: list[ast.stmt] = (
            [ast.ImportFrom("_core", others, 1)] if others and self._name not in _CORE else []
        )
        if self._name == "__init__":
            linked += [ast.parse(f"{name} = {value}").body[0] for name, value in values.items()]
        return linked or [ast.Pass()]

    def visit_Name(self, name: ast.Name) -> ast.expr:
        return ast.parse(str(self._values[name.id]), mode="eval").body if name.id in self._values else name


def _link(modules: dict[str, ast.Module]) -> None:
    constants = {name: _constants(modules[name]) for name in _CORE}
    for name, module in modules.items():
        _Linked(name, constants).visit(module)
    package = modules["__init__"]
    package.body = [each for each in package.body if not isinstance(each, ast.For)]  # its imports one by one
    core = [statement for name in _CORE for statement in modules.pop(name).body]
    defined = [each.name for each in core if isinstance(each, ast.FunctionDef | ast.ClassDef)]
    assert len(set(defined)) == len(defined), "two modules of the core define the same name"
    modules["_core"] = ast.Module(core, [])


def compacted(files: Mapping[str, bytes], padded: bool, lean: bool) -> dict[str, bytes]:
    """The same program, for a compiler only. Viper on 64 bits needs it `padded`. If `lean`, the occasional
    kernels are left as bytecode."""
    others = {path: source for path, source in files.items() if not path.startswith("lrcd/")}
    modules = {Path(path).stem: ast.parse(source) for path, source in files.items() if path not in others}
    if not modules:
        return others
    nodes = (node for module in modules.values() for node in ast.walk(module))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for name, module in modules.items():
        if name.startswith("_"):
            for function in _private_functions(module):
                _number_arguments(function, keywords)
                if lean and function.name in _OCCASIONAL:
                    function.decorator_list = []
        if not padded:
            _WithoutPadding().visit(module)
    _link(modules)
    del modules["_without_viper"]  # it reads source files
    texts = {name: ast.unparse(_BareTuples().visit(module)) for name, module in modules.items()}
    return others | {f"lrcd/{name}.py": text.encode() for name, text in texts.items()}
