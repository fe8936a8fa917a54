"""Prints an expression as a formula."""

from __future__ import annotations

from ceakit.declare.expressions.walking import Formula, walk

_INFIX = {
    "logical_or": ("|", 1),
    "logical_and": ("&", 1),
    "less": ("<", 1),
    "less_equal": ("<=", 1),
    "greater": (">", 1),
    "greater_equal": (">=", 1),
    "equal": ("==", 1),
    "not_equal": ("!=", 1),
    "add": ("+", 2),
    "subtract": ("-", 2),
    "multiply": ("*", 3),
    "divide": ("/", 3),
    "remainder": ("%", 3),
    "power": ("**", 5),
}
_SIGNED, _ATOM = 4, 6
_AGE = [("setting", "start_age"), ("clock", "time")]


def formula(expression: Formula, width: int = 400) -> str:
    """The expression as text, cut short with "..." beyond ``width`` characters."""
    done: dict[int, tuple[str, int]] = {}
    for node in walk([expression]):
        text, rank = _text(node, [done[id(arg)] for arg in node.args])
        done[id(node)] = (text if len(text) <= width else text[: width - 3] + "...", rank)
    return done[id(expression)][0]


def _text(node: Formula, args: list[tuple[str, int]]) -> tuple[str, int]:
    def bracket(position: int, below: int) -> str:
        text, rank = args[position]
        return f"({text})" if rank < below else text

    if node.op == "add" and [(a.op, a.data) for a in node.args] == _AGE:
        return "age", _ATOM
    if node.op == "constant":
        return f"{node.data:.10g}", _SIGNED if node.data < 0 else _ATOM
    if node.op in ("parameter", "clock", "setting"):
        return str(node.data), _ATOM
    if node.op in ("trait", "tracker"):
        return node.data.name, _ATOM
    if node.args and (node.args[0].op, node.args[0].data) == ("clock", "person"):
        parts = [*map(repr, getattr(node.data, "labels", ())), *(text for text, _ in args[1:])]
        return f"{getattr(node.data, 'name', node.op)}({', '.join(parts)})", _ATOM
    if node.op in _INFIX:
        sign, rank = _INFIX[node.op]
        chains = node.op != "power" and rank > 1
        return f"{bracket(0, rank if chains else rank + 1)} {sign} {bracket(1, rank + 1)}", rank
    if node.op == "negative":
        return "-" + bracket(0, _SIGNED + 1), _SIGNED
    if node.op in ("require", "amended", "within", "beyond"):
        return args[node.op == "require"]
    if node.op == "pick":
        return f"{args[0][0]}[{node.data}]", _ATOM
    name = node.data.name if node.op in ("lookup", "call") else node.op
    shown = args[:1] if node.op == "lookup" else args
    shown = args[3:4] if node.op == "summed" else shown
    return f"{name}({', '.join(text for text, _ in shown)})", _ATOM
