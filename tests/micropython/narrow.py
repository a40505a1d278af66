"""Runs the port's source on CPython as a 32-bit board would, and fails where that could differ.

In a viper function every result must fit a signed 32-bit word, every constant a small integer, and every
pointer stays inside its buffer. Everywhere, floats are singles. Results outside a board's small integers,
which it would have to allocate, are counted.
"""

import ast
import struct
import sys
from array import array
from importlib import import_module
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from unittest import mock
from uuid import uuid4

SMALL, WORD = 2**30, 2**31
LOADED_ON_FIRST_USE = [
    "_score",
    "_layer",
    "_cycle",
    "_tone",
    "_roles",
    "_regime",
    "_doubt",
    "_block",
    "_sleep",
]


class Pointer:
    def __init__(self, buffer, code):
        self.items = memoryview(getattr(buffer, "items", buffer)).cast("B").cast(code)

    def __getitem__(self, at):
        assert at >= 0
        return self.items[at]

    def __setitem__(self, at, value):
        assert at >= 0
        self.items[at] = value


class Doubles(array):
    """A board makes each double from a single."""

    def __setitem__(self, at, value):
        super().__setitem__(at, single(value))


def single(value):
    try:
        return struct.unpack("f", struct.pack("f", value))[0]
    except OverflowError:
        return value * float("inf")
    except struct.error as error:
        raise TypeError(error) from None


def word(value):
    assert type(value) is int, f"{value!r} is no machine word"
    assert -WORD <= value < WORD, f"{value} overflows 32 bits"
    return value


def distance(value):
    assert 0 <= value < 32, f"a shift by {value} differs between CPUs"
    return value


def is_kernel(function):
    return any(ast.unparse(decorator) == "micropython.viper" for decorator in function.decorator_list)


def call(name, *arguments):
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class Checks(ast.NodeTransformer):
    in_kernel = False

    def visit_FunctionDef(self, function):
        self.in_kernel = is_kernel(function)
        function.body = [self.visit(statement) for statement in function.body]
        if self.in_kernel:
            casts = {
                "ptr32": "_Pointer({}, 'i')",
                "ptr16": "_Pointer({}, 'H')",
                "int": "_word({})",
                "object": "{}",
            }
            for argument in filter(lambda argument: argument.annotation, function.args.args):
                cast = casts[argument.annotation.id].format(argument.arg)
                function.body.insert(0, ast.parse(f"{argument.arg} = {cast}").body[0])
        self.in_kernel = False
        return function

    def visit_Constant(self, constant):
        if self.in_kernel and not isinstance(constant.value, str | bool):
            assert -SMALL <= word(constant.value) < SMALL
        return constant

    def visit_UnaryOp(self, operation):
        assert not self.in_kernel or isinstance(operation.op, ast.Not)
        return self.generic_visit(operation)

    def visit_Call(self, called):
        self.generic_visit(called)
        if self.in_kernel and ast.unparse(called.func) == "ptr32":
            return call("_Pointer", *called.args, ast.Constant("i"))
        return called

    def visit_AnnAssign(self, assignment):
        return assignment

    def visit_BinOp(self, operation):
        self.generic_visit(operation)
        if self.in_kernel and isinstance(operation.op, ast.LShift | ast.RShift):
            operation.right = call("_distance", operation.right)
        return call("_word" if self.in_kernel else "_boxed", operation)

    def visit_AugAssign(self, assignment):
        current = ast.parse(ast.unparse(assignment.target), mode="eval").body
        return ast.Assign(
            [assignment.target], self.visit(ast.BinOp(current, assignment.op, assignment.value))
        )


def import_copy(folder):
    """A fresh copy of the package, under a name of its own."""
    spec = spec_from_file_location(f"lrcd_{uuid4().hex}", folder / "__init__.py")
    package = sys.modules[spec.name] = module_from_spec(spec)
    with mock.patch("gc.collect"):  # slow beside NumPy
        spec.loader.exec_module(package)
    return package


def load(folder):
    """A fresh copy of the package, whose `boxed` lists the results that a board would have allocated."""
    boxed = []

    def note(value):
        if isinstance(value, float) or (isinstance(value, int) and not -SMALL <= value < SMALL):
            boxed.append(value)
        return single(value) if isinstance(value, float) else value

    def execute(loader, module):
        if not module.__name__.startswith("lrcd_"):
            return ordinary(loader, module)
        vars(module).update(_word=word, _distance=distance, _boxed=note, _Pointer=Pointer)
        tree = ast.fix_missing_locations(Checks().visit(ast.parse(loader.get_data(loader.path))))
        exec(compile(tree, loader.path, "exec"), vars(module))
        if module.__name__.endswith("._input"):
            module.array = lambda code, items: (Doubles if code == "d" else array)(code, items)

    ordinary = SourceFileLoader.exec_module
    with mock.patch.object(SourceFileLoader, "exec_module", execute):
        package = import_copy(folder)
        for name in LOADED_ON_FIRST_USE:
            if (folder / f"{name}.py").exists():
                import_module(f".{name}", package.__name__)
    package.boxed = boxed
    return package
