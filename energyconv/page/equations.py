"""A model's equations as plain text, in no format's own syntax."""

from __future__ import annotations

from energyconv.ir import Constraint, Cost, Domain, Edge, Model, Range, Shape, Variable
from energyconv.ir import expressions as ex

_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_SYMBOLS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}
_EDGES = {Edge.WRAP: " mod T", Edge.DROP: "", Edge.ZERO: ", else 0"}


def describe(model: Model) -> dict[str, list[tuple[str, str]]]:
    """Return (name, text) pairs under a heading for each kind of declaration."""
    sections = {
        "Variables": [(each.name, _variable(each)) for each in model.variables],
        "Constraints": [(each.name, _constraint(each)) for each in model.constraints],
        "Costs": [(each.name, text(each.expression) + _scope(each)) for each in model.costs],
        "Ports": [
            (f"{port.name}.{field}", text(expr))
            for port in model.ports
            for field, expr in port.definitions
        ],
        "Outputs": [(each.name, text(each.expression)) for each in model.outputs],
    }
    if model.flat is not None:
        size = f"{model.flat.column_count:,} columns and {model.flat.row_count:,} rows"
        sections["Constraints"] = [("matrix", size)]
    return {heading: entries for heading, entries in sections.items() if entries}


def text(expr: ex.Expr, least: int = _LOGIC) -> str:
    """Write an expression, in brackets if it binds less tightly than `least`."""
    written, binding = _write(expr)
    return written if binding >= least else f"({written})"


def _write(expr: ex.Expr) -> tuple[str, int]:
    match expr:
        case ex.Number(value):
            return f"{value:.12g}", _ATOM if value >= 0 else _SUM
        case ex.Add((first, *rest)):
            return text(first, _SUM) + "".join(map(_signed, rest)), _SUM
        case ex.Negate(operand):
            return f"-{text(operand, _PRODUCT)}", _SUM
        case ex.Multiply(left, right):
            return f"{text(left, _PRODUCT)} · {text(right, _PRODUCT)}", _PRODUCT
        case ex.Divide(left, right):
            return f"{text(left, _PRODUCT)} / {text(right, _POWER)}", _PRODUCT
        case ex.Power(left, right):
            return f"{text(left, _ATOM)}^{text(right, _ATOM)}", _POWER
        case ex.Compare(left, operator, right):
            return f"{text(left, _SUM)} {_SYMBOLS[operator]} {text(right, _SUM)}", _COMPARISON
        case ex.Call("and" | "or" as word, arguments):
            return f" {word} ".join(text(each, _COMPARISON) for each in arguments), _LOGIC
    return _atom(expr), _ATOM


def _atom(expr: ex.Expr) -> str:  # noqa: C901
    match expr:
        case ex.ParameterRef(name) | ex.VariableRef(name) | ex.Index(name):
            return name
        case ex.Step():
            return "t"
        case ex.StepCount():
            return "T"
        case ex.PortSum(port, field):
            return f"Σ({port}.{field})"
        case ex.Call(name, arguments):
            return f"{name}({', '.join(map(text, arguments))})"
        case ex.Query(quantity, name):
            return f"{quantity}({name})"
        case ex.Shift(operand, offset, edge):
            return f"{text(operand, _ATOM)}[t{_signed(offset)}{_EDGES[edge]}]"
        case ex.At(operand, index, edge):
            plain = isinstance(index, ex.Number) and index.value == 0
            return f"{text(operand, _ATOM)}[{text(index)}{'' if plain else _EDGES[edge]}]"
        case ex.Window(operand, first, last, edge):
            return f"Σ[t{_signed(first)} .. t{_signed(last)}{_EDGES[edge]}]({text(operand)})"
        case ex.Total(operand):
            return f"Σ[all t]({text(operand)})"
        case ex.Sum(operand, over, where):
            condition = "" if where is None else f" where {text(where)}"
            return f"Σ[{_range(over)}{condition}]({text(operand)})"
        case ex.Expectation(operand):
            return f"E({text(operand)})"
    return "0"


def _signed(term: ex.Expr) -> str:
    match term:
        case ex.Add(terms):
            return "".join(map(_signed, terms))
        case ex.Negate(operand):
            return f" - {text(operand, _PRODUCT)}"
        case ex.Number(value) if value <= 0:
            return f" - {-value:.12g}" if value else ""
    return f" + {text(term, _PRODUCT)}"


def _range(over: Range) -> str:
    stride = "" if over.stride == ex.Number(1.0) else f" by {text(over.stride)}"
    return f"{over.name} = {text(over.first)} .. {text(over.last)}{stride}"


def _scope(statement: Constraint | Cost) -> str:
    loop = "" if statement.over is None else f", for {_range(statement.over)}"
    return loop + ("" if statement.where is None else f", where {text(statement.where)}")


def _constraint(constraint: Constraint) -> str:
    left, right = text(constraint.left, _SUM), text(constraint.right, _SUM)
    if constraint.ceiling is not None:
        return f"{right} ≤ {left} ≤ {text(constraint.ceiling, _SUM)}{_scope(constraint)}"
    return f"{left} {_SYMBOLS[constraint.relation]} {right}{_scope(constraint)}"


def _variable(variable: Variable) -> str:
    lower = "" if variable.lower is None else f"{text(variable.lower, _SUM)} ≤ "
    upper = "" if variable.upper is None else f" ≤ {text(variable.upper, _SUM)}"
    notes = [f"{lower}{variable.name}{upper}" if lower or upper else "free"]
    if variable.domain is not Domain.CONTINUOUS:
        notes.append(variable.domain.value)
    if variable.shape is Shape.SCALAR:
        notes.append("one for all steps")
    if variable.length is not None:
        notes.append(f"{text(variable.length)} entries")
    return ", ".join(notes)
