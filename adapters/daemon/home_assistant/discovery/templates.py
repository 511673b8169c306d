"""Finds which field a source's `value_template` shows, and in what scale. The template is read, and never run."""

import ast
import math
import re
from typing import NamedTuple

from ....payloads import escape

_LONGEST = 2000  # characters; a longer template is a program
_STEP = r"""\.get\(\s*['"]([^'"]*)['"][^()]*\)|\.(\w++)(?!\()|\[\s*['"]([^'"]*)['"]\s*\]|\[\s*(\d+)\s*\]"""
_REFERENCE = re.compile(rf"\bvalue_json\b((?:{_STEP})*)|\bvalue\b")
_OUTPUT = re.compile(r"\{\{-?(.*?)-?\}\}", re.DOTALL)
_HARMLESS = re.compile(r"\|\s*(?:float|int|round|default|is_defined|d|string|trim)\b(?:\([^()]*\))?")
_MULTIPLY = re.compile(r"\|\s*multiply\(([^(),]*)\)")
_TEST = re.compile(r"\bis\s+(?:not\s+)?\w+")


class Shown(NamedTuple):
    """The field's path in a stream's name, and the line that maps it to the state: None if it is not a line."""

    field: str
    line: tuple[float, float] | None = (1.0, 0.0)


def shown_by(template: str | None) -> Shown | None:
    """Return None for a template that shows no single field."""
    if not template:
        return Shown("")
    if len(template) > _LONGEST:
        return None
    outputs = [output for output in _OUTPUT.findall(template) if _REFERENCE.search(output)]
    fields = _fields(" ".join(outputs)) or _fields(template)
    # A guard such as `if 'a' in value_json` names the object around the field.
    field = max(fields, key=len, default=None)
    if field is None or not all(f"{field}/".startswith(f"{other}/") for other in fields - {""}):
        return None
    lines = {_line(output) for output in outputs}
    return Shown(field, lines.pop() if len(lines) == 1 else None)


def _fields(text: str) -> set[str]:
    return {
        "/".join(escape("".join(step)) for step in re.findall(_STEP, reference[1] or ""))
        for reference in _REFERENCE.finditer(text)
    }


def _line(output: str) -> tuple[float, float] | None:
    """Without its filters and tests, an expression in Jinja is one in Python."""
    text = _TEST.sub("", _MULTIPLY.sub(r"* (\1)", _HARMLESS.sub("", _REFERENCE.sub("x", output))))
    try:
        scale, offset = _evaluate(ast.parse(f"({text})", mode="eval").body)
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        return None
    return (scale, offset) if scale and math.isfinite(scale + offset) else None


def _evaluate(node: ast.expr) -> tuple[float, float]:
    """Return the factor of x and the constant. Raises `ValueError` for anything but a line."""
    match node:
        case ast.Name(id="x"):
            return 1.0, 0.0
        case ast.Constant(value=int() | float() as number):
            return 0.0, float(number)
        case ast.Call(func=ast.Name(id="float" | "int"), args=[inner, *_]):
            return _evaluate(inner)
        case ast.IfExp(body=body, orelse=other):
            return _evaluate(body if any(getattr(part, "id", "") == "x" for part in ast.walk(body)) else other)
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            scale, offset = _evaluate(inner)
            return -scale, -offset
        case ast.BinOp(left=left, op=operator, right=right):
            (a, b), (c, d) = _evaluate(left), _evaluate(right)
            match operator:
                case ast.Add():
                    return a + c, b + d
                case ast.Sub():
                    return a - c, b - d
                case ast.Mult() if not (a and c):
                    return a * d + c * b, b * d
                case ast.Div() if not c:
                    return a / d, b / d
    raise ValueError("not a line")
