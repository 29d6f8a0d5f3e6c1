"""Show formulas as text and LaTeX, however large their trees."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from .._declare import dag
from .._declare.model import ManifoldModel, SystemModel
from .._declare.scope import name_of
from .._errors import InputError
from .forms import Forms
from .structure import Structure

NAMES = ("jacobian", "hessian", "metric", "qr", "rho", "g", "g_trace", "grad_log_rho", "curvature")

_READABLE = 250  # A tree of more nodes than this has its repeated parts named.
_WORTH_A_NAME = 7
_ONE_LINE = 30  # The nodes of a tree.

Definitions = Sequence[tuple[sp.Symbol, sp.Expr]]


class Formulas(Mapping[sp.Expr, sp.Expr]):
    """Symbols and their formulas, in order. Look one up by its symbol or its name.

    The values are whole expressions. When they are printed, large repeated parts are defined
    first; `named()` gives that form.
    """

    def __init__(
        self,
        rules: Mapping[sp.Expr, sp.Expr],
        left: tuple[str, str] = ("{}", "{}"),
        parts: Definitions = (),
        short: Mapping[sp.Expr, sp.Expr] | None = None,
    ) -> None:
        self._rules, self._left = dict(rules), left
        self._parts, self._short = list(parts), self._rules | dict(short or {})

    def __getitem__(self, key: sp.Expr | str) -> sp.Expr:
        if isinstance(key, str):
            key = next((symbol for symbol in self._rules if name_of(symbol) == key), key)
        return self._rules[key]

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)

    def named(self) -> tuple[list[tuple[sp.Symbol, sp.Expr]], dict[sp.Expr, sp.Expr]]:
        """Names for repeated parts, each defined by earlier ones, and the formulas in those."""
        exprs = list(self._short.values())
        if not any(dag.exceeds(expr, _READABLE) for expr in exprs):
            return list(self._parts), dict(self._short)
        distinct = dict.fromkeys(dag.walk(exprs))
        uses = Counter([*exprs, *(arg for expr in distinct for arg in dag.children(expr))])
        taken = {name_of(v) for v in dag.variables([*exprs, *self._rules])}
        names = (sp.Symbol(name) for k in itertools.count(1) if (name := f"w{k}") not in taken)
        definitions = list(self._parts)
        short: dict[sp.Basic, sp.Basic] = {}
        for expr in distinct:
            new = dag.rebuild(expr, [short[arg] for arg in dag.children(expr)])
            if uses[expr] > 1 and isinstance(new, sp.Expr) and dag.exceeds(new, _WORTH_A_NAME):
                definitions.append((next(names), new))
                new = definitions[-1][0]
            short[expr] = new
        return definitions, {symbol: short[expr] for symbol, expr in self._short.items()}

    def __repr__(self) -> str:
        definitions, rules = self.named()
        lines = [(str(symbol), expr) for symbol, expr in definitions]
        lines += [(self._left[0].format(name_of(symbol)), expr) for symbol, expr in rules.items()]
        return "\n".join(f"{left} = {sp.sstr(expr, full_prec=False)}" for left, expr in lines)

    def latex(self) -> str:
        """An `aligned` environment."""
        definitions, rules = self.named()
        lines = [(sp.latex(symbol), expr) for symbol, expr in definitions]
        lines += [(self._left[1].format(sp.latex(symbol)), expr) for symbol, expr in rules.items()]
        body = " \\\\\n".join(f"{left} &= {sp.latex(expr)}" for left, expr in lines)
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


class Expressions(tuple[sp.Expr, ...]):
    """A tuple of expressions that typesets, and names its repeated parts if it is large."""

    _labelled: Callable[[], Formulas] | None = None

    @classmethod
    def of(cls, exprs: Sequence[sp.Expr], labelled: Callable[[], Formulas]) -> "Expressions":
        """`labelled` gives the same in named parts, for when they are too long to show."""
        self = cls(exprs)
        self._labelled = labelled
        return self

    def _in_parts(self) -> Formulas | None:
        """What to show instead, if they are too long or have a shorter form."""
        large = dag.tree_size(*self) > 4 * _READABLE
        if self._labelled is None:
            numbered = {sp.Symbol(f"[{k}]"): expr for k, expr in enumerate(self)}
            return Formulas(numbered) if large else None
        if not large and not any(dag.exceeds(expr, _ONE_LINE) for expr in self):
            return None
        parts = self._labelled()
        return parts if large or parts._short != parts._rules else None

    def __repr__(self) -> str:
        return super().__repr__() if (parts := self._in_parts()) is None else repr(parts)

    def _repr_latex_(self) -> str:
        if (parts := self._in_parts()) is not None:
            return parts._repr_latex_()
        return f"$${sp.latex(sp.Matrix(self))}$$"


class Factors(tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]):
    """Q and R, which typeset."""

    def _repr_latex_(self) -> str:
        rules = dict(zip(sp.symbols("Q R"), self, strict=True))
        if dag.tree_size(*self[0], *self[1]) > 4 * _READABLE:
            entries = (
                (name, m, place)
                for name, m in rules.items()
                for place in itertools.product(*map(range, m.shape))
            )
            rules = {sp.Symbol(f"{name}_{i + 1}_{j + 1}"): m[i, j] for name, m, (i, j) in entries}
            return Formulas(rules)._repr_latex_()
        return rf"$$Q = {sp.latex(self[0])}, \quad R = {sp.latex(self[1])}$$"


def equations(system: SystemModel, rules: Mapping[sp.Expr, sp.Expr]) -> Formulas:
    """`rules` as rates of change, or as next values."""
    flow = ("d{}/dt", r"\frac{{d}}{{dt}} {}")
    return Formulas(rules, flow if system.is_flow else ("next {}", "{{{}}}'"))


def formulas(model: ManifoldModel, forms: Forms, names: Sequence[str]) -> Formulas:
    """The entries of the closed forms `names`, labelled by coordinate and component."""
    rules: dict[sp.Expr, sp.Expr] = {}
    coords = list(map(name_of, model.coords))
    if len(set(coords)) < len(coords):
        coords = [f"{name}{k + 1}" for k, name in enumerate(coords)]
    rows = [str(k + 1) for k in range(model.n)]

    def add(stem: str, value: sp.Basic, *axes: Sequence[str]) -> None:
        for place in itertools.product(*(range(len(axis)) for axis in axes)):
            label = "_".join([stem, *(axis[k] for axis, k in zip(axes, place, strict=True))])
            rules[sp.Symbol(label)] = (
                value[place if len(place) > 1 else place[0]] if axes else value
            )

    shapes = {
        "jacobian": ("J", rows, coords),
        "hessian": ("H", rows, coords, coords),
        "metric": ("C", coords, coords),
        "rho": ("rho",),
        "g": ("g", coords),
        "g_trace": ("g^trace", coords),
        "grad_log_rho": ("grad", rows),
        "curvature": ("kappa", rows),
    }
    for name in names:
        if name not in NAMES:
            raise InputError(f"There is no closed form {name!r}. Choose from {', '.join(NAMES)}.")
        if name == "qr":
            add("Q", forms.qr[0], rows, coords)
            add("R", forms.qr[1], coords, coords)
        else:
            add(str(shapes[name][0]), getattr(forms, name), *shapes[name][1:])
    whole, parts = dict(rules), []
    if Structure.suits(model) and any(dag.exceeds(expr, _ONE_LINE) for expr in rules.values()):
        structure = Structure(model, forms.patch, coords)
        for name, value in (("rho", structure.rho), ("g", structure.g), ("g_trace", structure.g)):
            if name in names:
                add(str(shapes[name][0]), value, *shapes[name][1:])
        parts = structure.needed(list(rules.values()))
    used = set(dag.variables([*rules.values(), *(formula for _, formula in parts)]))
    return Formulas(
        whole, parts=[*(item for item in model.where if item[0] in used), *parts], short=rules
    )


def declaration(model: ManifoldModel) -> Formulas:
    """What defines the manifold, with nothing derived."""
    rules: dict[sp.Expr, sp.Expr] = {}
    chart, system = model.chart, model.system
    if system is not None:
        rates = [
            rf"\dot{{{sp.latex(x)}}}" if system.is_flow else f"{{{sp.latex(x)}}}'"
            for x in system.state
        ]
        rules.update(zip(map(sp.Symbol, rates), system.exprs, strict=True))
    if chart is not None:
        starts = [f"{sp.latex(x)}(0)" for x in system.state] if system else []
        labels = starts or [f"x_{k + 1}" for k in range(model.n)]
        rules.update(zip(map(sp.Symbol, labels), chart.exprs, strict=True))
        if chart.density != 1:
            rules[sp.Symbol("p")] = chart.density
    if system is not None and system.section is not None:
        rules[sp.Symbol(r"\mathrm{section}")] = system.section.surface
    for k, expr in enumerate(model.observe or ()):
        rules[sp.Symbol(rf"\mathrm{{observed}}_{{{k + 1}}}")] = expr
    return Formulas(rules)
