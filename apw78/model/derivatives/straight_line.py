"""Formulas as a straight-line program: plain data, which can be kept on disk and checked.

A program has numbered registers. The first hold its inputs, and each step fills the next one. A
step is a number, or a function's name and the registers of its arguments. With two inputs,
`[("exp", 1), ("*", 0, 2)]` leaves `u0*exp(u1)` in register 3.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from apw78.model.operations.record import Numbers
from apw78.model.operations.table import OPERATIONS

Step = int | float | Sequence[Any]

_OPERATORS = {
    "+": "({} + {})",
    "-": "({} - {})",
    "*": "({} * {})",
    "/": "({} / {})",
    "negative": "(-{})",
}


def _whole_power(base: Numbers, exponent: int) -> Numbers:
    """Multiplying is many times quicker than numpy's general power."""
    if exponent < 0:
        return 1.0 / _whole_power(base, -exponent)
    half = base if exponent < 4 else _whole_power(base, exponent // 2)
    return base if exponent == 1 else half * half * base if exponent % 2 else half * half


# What a step may call.
FUNCTIONS: dict[str, Callable[..., Numbers]] = {
    **{name: operation.value for name, operation in OPERATIONS.items()},
    "whole_power": _whole_power,
}


class StraightLine:
    """Refuses all but finite numbers and known functions of earlier registers, so that no other
    text can reach the code that it writes."""

    def __init__(self, inputs: int, steps: Iterable[Step]) -> None:
        self.inputs = inputs
        self.steps = dict(enumerate(steps, inputs))  # by the register that each fills
        for register, step in self.steps.items():
            if isinstance(step, Sequence):
                is_known = step[0] in FUNCTIONS or step[0] in _OPERATORS
                is_sound = is_known and _are_below(step[1:], register)
                if step[0] in _OPERATORS:
                    is_sound &= len(step[1:]) == _OPERATORS[step[0]].count("{}")
            else:
                is_sound = math.isfinite(step)
            if not is_sound:
                raise ValueError(f"{step} is not a step")

    def checked(self, registers: list[int]) -> list[int]:
        if not _are_below(registers, self.inputs + len(self.steps)):
            raise ValueError(f"{registers} are not all registers")
        return registers

    def calls(self, outputs: list[int]) -> set[int]:
        """The registers behind these that a function fills, at more cost than an operator's."""
        steps = ((register, self.steps.get(register)) for register in self._uses(outputs, ()))
        return {own for own, step in steps if isinstance(step, Sequence) and step[0] in FUNCTIONS}

    def _uses(self, outputs: list[int], given: Sequence[int]) -> Counter[int]:
        uses = Counter(outputs)
        for register, step in reversed(self.steps.items()):
            if uses[register] and isinstance(step, Sequence) and register not in given:
                uses.update(step[1:])
        return uses

    def function(self, outputs: int | list[int], given: Sequence[int] = ()) -> Callable[..., Any]:
        """From the inputs, and any `given` registers, to one register or to a list of them."""
        uses = self._uses(outputs if isinstance(outputs, list) else [outputs], given)
        texts = {register: f"r{register}" for register in (*range(self.inputs), *given)}
        lines = [f"def kernel({', '.join(texts.values())}):"]
        for register, step in self.steps.items():
            if register in given:
                continue
            if uses[register]:
                texts[register] = _spelled(step, texts)
            # What is used once gets no name, so that numpy can use its memory again.
            if uses[register] > 1 and isinstance(step, Sequence):
                lines.append(f"r{register} = {texts[register]}")
                texts[register] = f"r{register}"
        if isinstance(outputs, list):
            lines.append(f"return [{', '.join(texts[register] for register in outputs)}]")
        else:
            lines.append(f"return {texts[outputs]}")
        made: dict[str, Any] = {}
        exec("\n    ".join(lines), {"__builtins__": {}, **FUNCTIONS}, made)
        return made["kernel"]


def _are_below(registers: Iterable[object], end: int) -> bool:
    return all(type(register) is int and 0 <= register < end for register in registers)


def _spelled(step: Step, texts: dict[int, str]) -> str:
    if not isinstance(step, Sequence):
        return repr(step)
    name, arguments = step[0], [texts[register] for register in step[1:]]
    if name in _OPERATORS:
        return _OPERATORS[name].format(*arguments)
    return f"{name}({', '.join(arguments)})"
