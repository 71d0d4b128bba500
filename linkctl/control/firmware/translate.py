"""Write kernels of whole-number arithmetic as C, so that a controller has one source.

It knows assignments, `if`, `while`, `for … in range`, `return`, the operators below, `min`, `max` and `abs`, and
refuses all else. Every number is an int64_t. Comments and docstrings are carried over.

C rounds a quotient towards zero, so `//` and `%` become functions that round down as Python does. C's `&&` and `||`
give 0 or 1 where Python's give an operand, so they are refused unless all operands are comparisons.
"""

import ast
import inspect
import io
import textwrap
import tokenize
from collections.abc import Callable, Iterator, Mapping
from typing import Any

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.RShift: ">>"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "&&", ast.Or: "||"},
}
_DIVISIONS: dict[type, str] = {ast.FloorDiv: "floor_div", ast.Mod: "floor_mod"}
_CASTS = ("int", "unsigned")  # which C does not need
_BUILT_IN = {"min": "least", "max": "most", "abs": "size"}
HELPERS = """\
#include <limits.h>
#if INT_MAX < 2147483647
#error "this controller needs an int of at least 32 bits"
#endif
/* The arithmetic needs >> to keep a number's sign, as it does with every common compiler. */
typedef char shift_keeps_the_sign[(-2 >> 1) == -1 ? 1 : -1];

static int64_t floor_div(int64_t a, int64_t b) { return a / b - (a % b != 0 && (a < 0) != (b < 0)); }
static int64_t floor_mod(int64_t a, int64_t b) { return a - floor_div(a, b) * b; }
static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
static int64_t size(int64_t a) { return a < 0 ? -a : a; }
"""


def comment(text: str, indent: str = "") -> str:
    """In ASCII, and with nothing that could end the comment early or that a compiler warns of."""
    text = " ".join(text.replace("−", "-").replace("·", " x ").replace("`", "").split())
    safe = "".join(char if " " <= char <= "~" and char not in "*\\?" else "_" for char in text)
    return textwrap.fill(f"/* {safe} */", 120, initial_indent=indent, subsequent_indent=f"{indent} * ")


def _wide(node: ast.expr) -> bool:
    """Whether C surely holds it in 64 bits."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) in _CASTS:
        return _wide(node.args[0])
    return isinstance(node, ast.Name | ast.Attribute | ast.BinOp | ast.Call)


class Translator:
    """`shared` names the arguments that are one static variable in C. `pointers` gives the C type of each record."""

    def __init__(self, shared: set[str], pointers: Mapping[str, str]) -> None:
        self._shared, self._pointers = shared, pointers
        self.constants: dict[str, int] = {}  # those that the functions so far have read, to be declared as int64_t
        self._scope: dict[str, Any] = {}
        self._comments: dict[int, str] = {}

    def function(self, function: Callable[..., Any]) -> str:
        source, self._scope = inspect.getsource(function), function.__globals__
        tokens = tokenize.generate_tokens(io.StringIO(source).readline)
        self._comments = {token.start[0]: token.string[1:] for token in tokens if token.type == tokenize.COMMENT}
        (node,) = ast.parse(source).body
        assert isinstance(node, ast.FunctionDef)
        names = [argument.arg for argument in node.args.args]
        given = ", ".join(self._declared(name) for name in names if name not in self._shared)
        stored = (each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store))
        own = [name for name in dict.fromkeys(stored) if name not in names]
        numbers = [name for name in own if name not in self._pointers]
        about, kind = ast.get_docstring(node), "void" if isinstance(node.returns, ast.Constant) else "int64_t"
        return "\n".join(
            [
                *([comment(about)] if about else []),
                f"static {kind} {node.name}({given or 'void'})\n{{",
                *([f"    int64_t {', '.join(numbers)};"] if numbers else []),
                *(f"    {self._declared(name)};" for name in own if name in self._pointers),
                *self._block(node.body[bool(about) :], "    "),
                "}\n",
            ]
        )

    def _declared(self, name: str) -> str:
        return f"{self._pointers[name]} *{name}" if name in self._pointers else f"int64_t {name}"

    def _block(self, body: list[ast.stmt], indent: str) -> Iterator[str]:
        for node in body:
            for line in [line for line in self._comments if line <= node.lineno]:
                yield comment(self._comments.pop(line), indent)
            yield from self._statement(node, indent)

    def _statement(self, node: ast.stmt, indent: str, lead: str = "") -> Iterator[str]:
        text, inner = self._text, f"{indent}    "
        match node:
            case ast.Assign([ast.Name(name)], value) if name in self._pointers:
                yield f"{indent}{name} = &{text(value)};"
            case ast.Assign([target], value):
                yield f"{indent}{text(target)} = {text(value)};"
            case ast.AugAssign(target, ast.FloorDiv() | ast.Mod() as operator, value):
                yield f"{indent}{text(target)} = {text(ast.BinOp(target, operator, value))};"
            case ast.AugAssign(target, operator, value) if type(operator) in _OPERATORS:
                yield f"{indent}{text(target)} {_OPERATORS[type(operator)]}= {text(value)};"
            case ast.Expr(ast.Call() as call):
                yield f"{indent}{text(call)};"
            case ast.Return(ast.expr() as value):
                yield f"{indent}return {text(value)};"
            case ast.If(test, body, otherwise):
                yield from [f"{indent}{lead}if ({text(test)}) {{", *self._block(body, inner)]
                if len(otherwise) == 1 and isinstance(otherwise[0], ast.If):
                    yield from self._statement(otherwise[0], indent, "} else ")
                    return
                yield from [f"{indent}}} else {{", *self._block(otherwise, inner)] if otherwise else []
                yield f"{indent}}}"
            case ast.While(test, body, []):
                yield from [f"{indent}while ({text(test)}) {{", *self._block(body, inner), f"{indent}}}"]
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [stop]), body, []):
                head = f"{indent}for ({name} = 0; {name} < {text(stop)}; {name}++) {{"
                yield from [head, *self._block(body, inner), f"{indent}}}"]
            case _:
                raise NotImplementedError(f"{ast.unparse(node)} has no translation to C")

    def _text(self, node: ast.expr) -> str:
        text, part = self._text, self._part
        match node:
            case ast.Constant(int(value)):
                return str(int(value))
            case ast.Name(name):
                if name.isupper():
                    self.constants[name] = int(self._scope[name])
                return name
            case ast.Attribute(ast.Name(name), field) if name in self._pointers:
                return f"{name}->{field}"
            case ast.Attribute(value, field):
                return f"{text(value)}.{field}"
            case ast.Subscript(value, index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return text(value) + "".join(f"[{text(each)}]" for each in indices)
            case ast.Call(ast.Name(name), [value]) if name in _CASTS:
                return text(value)
            case ast.Call(ast.Name(name), arguments, []):
                kept = (
                    "&" * self._is_record(each) + text(each) for each in arguments if text(each) not in self._shared
                )
                return f"{_BUILT_IN.get(name, name)}({', '.join(kept)})"
            case ast.UnaryOp(ast.USub(), value):
                return f"-{part(value)}"
            case ast.BinOp(left, ast.FloorDiv() | ast.Mod() as operator, right):
                return f"{_DIVISIONS[type(operator)]}({text(left)}, {text(right)})"
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                first, second = self._side(left, operator, first=True), self._side(right, operator, first=False)
                # Literals and entries of tables are narrower, and C would then work in 32 bits.
                return (
                    "(int64_t)" * (not _wide(left) and not _wide(right))
                    + f"{first} {_OPERATORS[type(operator)]} {second}"
                )
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
                return f" {_OPERATORS[type(comparison)]} ".join(self._side(side, None) for side in (left, right))
            case ast.BoolOp(joint, values) if all(isinstance(each, ast.Compare | ast.BoolOp) for each in values):
                sides = (text(each) if isinstance(each, ast.Compare) else part(each) for each in values)
                return f" {_OPERATORS[type(joint)]} ".join(sides)
            case ast.IfExp(test, body, otherwise):
                return f"{part(test)} ? {self._side(body, None)} : {self._side(otherwise, None)}"
        raise NotImplementedError(f"{ast.unparse(node)} has no translation to C")

    def _is_record(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Subscript) and ast.unparse(node.value) in self._shared

    def _part(self, node: ast.expr) -> str:
        if isinstance(node, ast.Call) and ast.unparse(node.func) in _CASTS:
            return self._part(node.args[0])
        compound = isinstance(node, ast.BinOp | ast.Compare | ast.BoolOp | ast.IfExp | ast.UnaryOp)
        called = isinstance(node, ast.BinOp) and type(node.op) in _DIVISIONS
        return f"({self._text(node)})" if compound and not called else self._text(node)

    def _side(self, node: ast.expr, outer: ast.operator | None, *, first: bool = True) -> str:
        """An operand, in brackets unless the usual order of sums and products makes them needless."""
        if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.RShift) and not isinstance(outer, ast.RShift):
            tighter = isinstance(node.op, ast.Mult) - isinstance(outer, ast.Mult)
            if outer is None or tighter > 0 or (tighter == 0 and first):
                return self._text(node)
        return self._part(node)
