"""Parse a formula by precedence climbing. No text is ever evaluated as Python."""

import decimal
import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, NoReturn

import sympy as sp
from sympy.logic.boolalg import Boolean

from .._errors import InputError
from .._spelling import either
from . import builtins, dag
from .arrays import ARRAYS
from .tabulated import Table, is_definition

MAX_LENGTH = 200_000
MAX_NESTING = 100
# A term that is merged with one this much larger keeps fewer than eight digits.
_ABSORBING_RATIO = 1e8

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_OPERATOR = r"\*\*|//|[<>=!]=|[-+*/%^<>&|~(),]"
_WORDS = {"and": "&", "or": "|", "not": "~"}
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 9)
_LEVELS = {
    **{"|": _OR, "&": _AND, "+": _SUM, "-": _SUM, "**": _POWER, "^": _POWER},
    **dict.fromkeys(_COMPARISONS, _COMPARE),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
}
# What to write in place of characters that mean something elsewhere.
_INSTEAD = {
    "=": "write == to compare",
    "!": "write factorial(n), != or not",
    ".": "write a function by its bare name, as in sin(x)",
    **dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "write * for a product"),
    **dict.fromkeys("\u2212\u2013", "write - for a minus"),
    "\u00f7": "write / for a quotient",
    "\u221a": "write sqrt(x)",
    "\u2264": "write <=",
    "\u2265": "write >=",
    "\u2260": "write !=",
    **dict.fromkeys("[]", "group with ( ), as only an array parameter has entries"),
    **dict.fromkeys("{}", "group with ( )"),
}
_MATRIX_PRODUCTS = ("dot", "matmul", "MatMul")


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def parse(text: str, names: Mapping[str, sp.Expr]) -> sp.Expr:
    """The expression that `text` spells. `names` win over the built-in names."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"A formula has {len(text):,} characters and the limit is {MAX_LENGTH:,}. "
            + either(
                "Build it as a SymPy expression, which can share its repeated parts.",
                "Name its parts in [where].",
            )
        )
    return _Parser(text, names).formula()


def words_in(formula: object) -> set[str]:
    """The plain names in the text of a formula, which need not be valid."""
    return set(re.findall(r"[^\W\d]\w*", str(formula)))


class _Parser:
    def __init__(self, text: str, names: Mapping[str, sp.Expr]) -> None:
        self.text, self.names, self.depth = text, names, 0
        self.tokens = self.scan()
        self.token = next(self.tokens)

    def scan(self) -> Iterator[_Token]:
        # Names such as k_{1}, \theta or q(t) are matched as they were declared.
        odd = [n for n in self.names if not n.isidentifier() and _can_be_written(n)]
        declared = "".join(re.escape(n) + r"(?!\w)|" for n in sorted(odd, key=len, reverse=True))
        arrays = [re.escape(n) for n, symbol in self.names.items() if isinstance(symbol, ARRAYS)]
        entry = rf"(?P<entry>(?:{'|'.join(arrays)})\s*\[[^][]*\])|" if arrays else ""
        pattern = re.compile(
            rf"\s*(?:{entry}(?P<name>{declared}[^\W\d]\w*)|(?P<number>{_NUMBER})"
            rf"|(?P<operator>{_OPERATOR})|(?P<end>\Z)|(?P<stray>.))",
            re.DOTALL,
        )
        token = _Token("start", "", 0)
        for match in pattern.finditer(self.text):
            kind = str(match.lastgroup)
            before, token = token, _Token(kind, match[kind], match.start(kind))
            if kind == "stray":
                self.stray(token, before)
            if token.text in _WORDS and token.text not in self.names:
                token = _Token("operator", _WORDS[token.text], token.at)
            yield token

    def stray(self, token: _Token, before: _Token) -> NoReturn:
        hint = _INSTEAD.get(token.text, "remove it")
        if token.text == "@" or (token.text == "." and self.is_array(before)):
            hint = _matrix_advice()
        self.fail(f"Unexpected character {token.text!r}; {hint}", token)

    def is_array(self, token: _Token) -> bool:
        return isinstance(self.names.get(token.text), ARRAYS)

    def fail(self, problem: str, token: _Token) -> NoReturn:
        start = max(token.at - 60, 0)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : token.at + 30])
        raise InputError(
            f"{problem} (column {token.at + 1}):\n    {shown}\n    {' ' * (token.at - start)}^"
        )

    def take(self) -> _Token:
        token = self.token
        if token.kind != "end":
            self.token = next(self.tokens)
        return token

    def expected(self, what: str, token: _Token) -> NoReturn:
        found = "the end of the formula" if token.kind == "end" else repr(token.text)
        self.fail(f"Syntax error: expected {what} but found {found}", token)

    def build(self, token: _Token, make: Callable[..., sp.Basic], *args: object) -> sp.Basic:
        try:
            return builtins.bounded(make(*args))
        except Exception as error:  # SymPy reports unfit arguments with exceptions of many kinds.
            reason = str(error).strip().partition("\n")[0][:200] or "division by zero"
            self.fail(f"Cannot evaluate {token.text[:30]!r}: {reason}", token)

    def number(self, value: sp.Basic, token: _Token) -> sp.Expr:
        if not isinstance(value, sp.Expr):
            self.fail("Expected a number; a condition belongs in Piecewise((a, c), ...)", token)
        return value

    def condition(self, value: sp.Basic, token: _Token) -> Boolean:
        if isinstance(value, sp.Expr) or not isinstance(value, Boolean):
            self.fail("Expected a condition such as x > 0", token)
        return value

    def formula(self) -> sp.Expr:
        first = self.token
        value = self.expression(_OR)
        if self.token.kind != "end":
            self.expected("an operator (a product needs *)", self.token)
        return self.number(value, first)

    def level(self) -> int:
        return _LEVELS.get(self.token.text, 0) if self.token.kind == "operator" else 0

    def expression(self, lowest: int) -> sp.Basic:
        value = self.operand()
        while (level := self.level()) >= lowest:
            first = self.token
            operators, operands = [], [value]
            while self.level() == level:
                operators.append(self.take().text)
                operands.append(
                    self.nested(_SIGN) if level == _POWER else self.expression(level + 1)
                )
            check = self.condition if level <= _AND else self.number
            operands = [check(operand, first) for operand in operands]
            value = self.build(first, _combine, level, operators, operands)
        return value

    def nested(self, lowest: int) -> sp.Basic:
        self.depth += 1
        if self.depth > MAX_NESTING:
            remedy = either("build it in SymPy", "name its parts in [where]")
            self.fail(f"Nested more than {MAX_NESTING} deep; {remedy}", self.token)
        value = self.expression(lowest)
        self.depth -= 1
        return value

    def operand(self) -> sp.Basic:
        token = self.take()
        if token.kind == "number":
            return self.build(token, _literal, token.text)
        if token.kind == "entry":
            return self.entry(token)
        if token.kind == "name":
            return self.call(token) if self.token.text == "(" else self.name(token)
        if token.text in ("-", "+"):
            value = self.number(self.nested(_SIGN), token)
            return -value if token.text == "-" else value
        if token.text == "~":
            return self.build(token, sp.Not, self.condition(self.nested(_NOT), token))
        if token.text == "(":
            items = self.items()
            return items[0] if len(items) == 1 else sp.Tuple(*items)
        self.expected("a number, a name or (", token)

    def items(self) -> list[sp.Basic]:
        items = [self.nested(_OR)]
        while self.token.text == ",":
            self.take()
            if self.token.text != ")":
                items.append(self.nested(_OR))
        if self.token.text != ")":
            self.expected("an operator or )", self.token)
        self.take()
        return items

    def entry(self, token: _Token) -> sp.Basic:
        name, _, indices = token.text[:-1].rpartition("[")
        if not re.fullmatch(r"\s*-?[0-9]{1,9}\s*(,\s*-?[0-9]{1,9}\s*)*", indices):
            self.fail(
                "An index must be a whole number, as in W[0, 1]; for data over the state or the "
                "time, use table()",
                token,
            )
        array, where = self.names[name.strip()], tuple(map(int, indices.split(",")))
        return self.build(token, array.__getitem__, where if len(where) > 1 else where[0])

    def name(self, token: _Token) -> sp.Basic:
        if self.is_array(token):
            entry = f"{token.text!r} is an array; take an entry, as in {token.text}[0, 1]"
            self.fail(
                f"{entry}, and {_matrix_advice()}" if self.token.text == "*" else entry, token
            )
        if is_definition(self.names.get(token.text)):
            self.fail(f"{token.text!r} is a table; call it, as in {token.text}(t)", token)
        if token.text in self.names:
            return self.names[token.text]
        if token.text in builtins.CONSTANTS:
            return builtins.CONSTANTS[token.text]
        if token.text == "I":
            self.fail("I is undeclared, and complex values are not supported", token)
        near = difflib.get_close_matches(token.text, self.names, 1)
        remedy = f"did you mean {near[0]!r}?" if near else "declare it, or add it to the parameters"
        if not self.names:
            remedy = "only numbers and constants can stand here"
        elif token.text == "t":
            remedy = either(
                "declare it; a field's time goes in time=",
                "add it to [parameters], as the time (run.time) serves only in a field, its "
                "section and observe",
            )
        self.fail(f"The symbol {token.text!r} is undeclared; {remedy}", token)

    def call(self, token: _Token) -> sp.Basic:
        name = token.text
        if (table := self.names.get(name)) is not None and is_definition(table):
            self.take()
            numbers = [self.number(arg, token) for arg in self.items()]
            return self.build(token, Table(table.data, name), *numbers)
        if name == "DiracDelta":
            self.fail("DiracDelta is a jump in the state; declare that in jumps", token)
        if name in self.names:
            self.fail(f"{name!r} is a declared symbol, not a function; a product needs *", token)
        if name not in builtins.FUNCTIONS:
            near = difflib.get_close_matches(name, builtins.FUNCTIONS, 1, 0.7)
            remedy = f"did you mean {near[0]!r}?" if near else "write it in elementary functions"
            remedy = _matrix_advice() if name in _MATRIX_PRODUCTS else remedy
            self.fail(f"The function {name!r} is undefined or not supported; {remedy}", token)
        self.take()
        args = self.items()
        for arg in args:
            if name != "Piecewise":
                (self.condition if name in builtins.LOGIC else self.number)(arg, token)
            elif isinstance(arg, sp.Tuple) and len(arg) == 2:
                self.number(arg[0], token)
                self.condition(arg[1], token)
            else:
                self.fail("Piecewise takes pairs (value, condition)", token)
        return self.build(token, builtins.call, name, args)


def _matrix_advice() -> str:
    whole = ", or in SymPy as W * X, with W = MatrixSymbol('W', n, n) and X the state as a matrix"
    return f"write a matrix product by its entries, as in W[0, 0]*x + W[0, 1]*y{either(whole, '')}"


def _can_be_written(name: str) -> bool:
    return re.fullmatch(r"(?:[^\W\d]|[\\{])[^\s+*/<>=&|~%-]*", name) is not None


def _literal(text: str) -> sp.Expr:
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > builtins.MAX_DIGITS or len(exponent.lstrip("+-0")) > 3:
        raise ValueError(f"a number has more than {builtins.MAX_DIGITS} digits")
    if text.isdigit():
        return sp.Integer(int(text))
    if len(digits) <= 25 and decimal.Decimal(text) == decimal.Decimal(repr(float(text))):
        return sp.Float(float(text))  # A double that was printed comes back as that double.
    return sp.Float(text, max(15, len(digits.replace(".", "").lstrip("0"))))


def _would_absorb(terms: list[sp.Expr]) -> bool:
    """Whether SymPy would lose a term in a larger one of its kind, as in 1e9*(a - x) - x/1e9."""
    sizes: dict[sp.Expr, list[float]] = {}
    for part in (part for term in terms for part in sp.Add.make_args(term)):
        number, kind = part.as_coeff_Mul()
        if number and kind != 1:
            sizes.setdefault(kind, []).append(abs(float(number)))
    return any(max(own) > _ABSORBING_RATIO * min(own) for own in sizes.values())


def _combine(level: int, operators: list[str], operands: list[sp.Basic]) -> sp.Basic:
    """Join a run of operators of one level. Sums and products are built once, in linear time."""
    first, rest = operands[0], list(zip(operators, operands[1:], strict=True))
    if level <= _AND:
        return (sp.Or if level == _OR else sp.And)(*operands)
    if level == _COMPARE:
        links = zip(operands, rest, strict=False)
        return sp.And(*(_COMPARISONS[op](left, right) for left, (op, right) in links))
    if level == _SUM:
        terms = [first, *(term if op == "+" else -term for op, term in rest)]
        return sp.Add(*terms, evaluate=not _would_absorb(terms))
    if level == _POWER:
        return builtins.power(*operands)
    factors = [first]
    for op, operand in rest:
        if op != "*" and operand.is_Number and operand.is_zero:
            raise ValueError("division by zero")
        if op == "%":
            factors = [dag.apply(sp.Mod, [sp.Mul(*factors), operand])]
        elif op == "//":
            factors = [dag.apply(sp.floor, [sp.Mul(*factors) / operand])]
        elif operand.is_Number and factors[-1].is_Number:
            factors[-1] = builtins.bounded(factors[-1] * operand ** (1 if op == "*" else -1))
        else:
            factors.append(operand if op == "*" else 1 / operand)
    return sp.Mul(*factors)
