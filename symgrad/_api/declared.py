"""What charts, systems and manifolds have in common."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Generic, NoReturn, Self, TypeVar

import sympy as sp

from .._declare.arrays import ArrayValue
from .._declare.model import ManifoldModel, SystemModel
from .._declare.pickling import reduced
from .._declare.substitution import substituted
from .._errors import FrozenError

Model = TypeVar("Model", ManifoldModel, SystemModel)


class Declared(Generic[Model]):
    """An immutable declaration. It pickles as its model, without what was derived from that."""

    _model: Model

    @classmethod
    def _of(cls, model: Model) -> Self:
        self = object.__new__(cls)
        vars(self)["_model"] = model
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(type(self)._of, self._model)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise FrozenError(f"A {type(self).__name__} is immutable; declare a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def subs(self, changes: Mapping[Any, Any]) -> Self:
        """A new declaration, with each key of `changes` replaced by its value.

        An undefined function takes a `Lambda`, and a parameter a number or a formula. A coordinate
        or a state can be renamed. A symbol that is new becomes a parameter with no default.
        """
        return self._of(substituted(self._model, changes))

    @property
    def where(self) -> Mapping[sp.Expr, sp.Expr]:
        """Each named part, in full."""
        return MappingProxyType(dict(self._model.where))

    @property
    def params(self) -> Mapping[sp.Expr, Any]:
        """Each parameter's default: a number, an array, a formula or None."""
        return MappingProxyType(
            {p: v.array() if isinstance(v, ArrayValue) else v for p, v in self._model.params}
        )
