"""What charts, systems and manifolds have in common."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Generic, NoReturn, Self, TypeVar

import sympy as sp

from .._declare.arrays import ArrayValue
from .._declare.model import ManifoldModel, SystemModel
from .._declare.pickling import reduced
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

    @property
    def params(self) -> Mapping[sp.Expr, Any]:
        """Each parameter's default: a number, an array or None."""
        return MappingProxyType(
            {p: v.array() if isinstance(v, ArrayValue) else v for p, v in self._model.params}
        )
