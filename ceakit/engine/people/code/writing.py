"""Writes one function in LLVM assembly, with Python's operators for its arithmetic.

Nothing that a user typed goes into the text: only numbers, and names that are made here.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

REAL, WHOLE, FLAG = "double", "i64", "i1"


def _operator(real: str, whole: str, swap: bool = False, flag: bool = False) -> Any:
    def method(self: Value, other: Any) -> Value:
        other = self.code.value(other, self.type)
        a, b = (other, self) if swap else (self, other)
        text = f"{real if self.type == REAL else whole} {a}, {b.name}"
        return self.code.result(FLAG if flag else self.type, text)

    return method


class Value:
    """A number or a condition in the function. A comparison with NaN is false."""

    __slots__ = ("code", "name", "type")

    def __init__(self, code: Code, type: str, name: str) -> None:
        self.code, self.type, self.name = code, type, name

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    __add__, __radd__ = _operator("fadd", "add"), _operator("fadd", "add", swap=True)
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __mul__, __rmul__ = _operator("fmul", "mul"), _operator("fmul", "mul", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", swap=True)
    __and__, __or__, __xor__ = _operator("", "and"), _operator("", "or"), _operator("", "xor")
    __rshift__ = _operator("", "lshr")
    __lt__ = _operator("fcmp olt", "icmp slt", flag=True)
    __le__ = _operator("fcmp ole", "icmp sle", flag=True)
    __gt__ = _operator("fcmp ogt", "icmp sgt", flag=True)
    __ge__ = _operator("fcmp oge", "icmp sge", flag=True)
    equals = _operator("fcmp oeq", "icmp eq", flag=True)
    #: True where either is NaN.
    differs = _operator("fcmp une", "icmp ne", flag=True)

    def __neg__(self) -> Value:
        return self.code.result(REAL, f"fneg {self}")

    def __invert__(self) -> Value:
        return self ^ 1

    def __abs__(self) -> Value:
        return self.code.call("llvm.fabs.f64", self)

    def is_nan(self) -> Value:
        return self.code.result(FLAG, f"fcmp uno {self}, 0.0")

    def real(self) -> Value:
        return self.cast("uitofp" if self.type == FLAG else "sitofp", REAL)

    def whole(self) -> Value:
        return self.cast("zext" if self.type == FLAG else "fptosi", WHOLE)

    def cast(self, how: str, type: str) -> Value:
        return self.code.result(type, f"{how} {self} to {type}")

    def choose(self, if_true: Any, if_false: Any) -> Value:
        """For a condition: one value where it holds, and another elsewhere."""
        given = [item.type for item in (if_true, if_false) if isinstance(item, Value)]
        type = given[0] if given else REAL if isinstance(if_true, float) else WHOLE
        a, b = self.code.value(if_true, type), self.code.value(if_false, type)
        return self.code.result(type, f"select {self}, {a}, {b}")

    def at_most(self, other: Any) -> Value:
        """The lesser of two. If this one is NaN, so is the result."""
        return (self > other).choose(other, self)

    def at_least(self, other: Any) -> Value:
        return (self < other).choose(other, self)

    def __getitem__(self, index: Any) -> Cell:
        """For an address: one of the numbers from there on."""
        return Cell(self.code, self.type[:-1], lambda: self.moved(index).name)

    def moved(self, index: Any) -> Value:
        """For an address: the one that is so many numbers further on."""
        index = self.code.value(index() if callable(index) else index, WHOLE)
        return self.code.result(self.type, f"getelementptr {self.type[:-1]}, {self}, {index}")


class Cell:
    """A place that holds a number."""

    def __init__(self, code: Code, type: str, address: Callable[[], str]) -> None:
        self._code, self.type, self._address = code, type, address

    def get(self) -> Value:
        return self._code.result(self.type, f"load {self.type}, {self.type}* {self._address()}")

    def set(self, value: Any) -> None:
        value = self._code.value(value, self.type)
        self._code.write(f"store {value}, {self.type}* {self._address()}")

    def add(self, value: Any) -> None:
        self.set(self.get() + value)


class Code:
    """A function. Only the one called "run" can be reached from outside."""

    def __init__(
        self, name: str, arguments: Mapping[str, str], returns: str = WHOLE, inline: bool = False
    ) -> None:
        self.name, self._returns, self._inline = name, returns, inline
        self.arguments = {key: Value(self, type, f"%{key}") for key, type in arguments.items()}
        #: The declarations of the functions from outside that it calls.
        self.needs: dict[str, str] = {}
        self._cells: list[str] = []
        self._lines: list[str] = []
        self._count, self._open = 0, True

    def text(self) -> str:
        arguments = ", ".join(
            f"{a.type} noalias {a.name}" if a.type.endswith("*") else str(a)
            for a in self.arguments.values()
        )
        head = f"define {'internal ' * (self.name != 'run')}{self._returns} @{self.name}"
        head += f"({arguments}) {'alwaysinline ' * self._inline}{{"
        return "\n".join([head, *self._cells, *self._lines, *["unreachable"] * self._open, "}"])

    def value(self, item: Any, type: str = REAL) -> Value:
        """A Python number as a constant."""
        if isinstance(item, Value):
            return item
        if type == REAL:
            return Value(self, type, "0x" + struct.pack(">d", item).hex())
        return Value(self, type, str((int(item) + 2**63) % 2**64 - 2**63))

    def write(self, line: str, ends: bool = False) -> None:
        if not self._open:
            self.place(self.label())
        self._lines.append(line)
        self._open = not ends

    def result(self, type: str, text: str) -> Value:
        name = f"%{self.label()}"
        self.write(f"{name} = {text}")
        return Value(self, type, name)

    def call(self, name: str, *args: Any, type: str = REAL, outside: bool = True) -> Value:
        values = [self.value(arg) for arg in args]
        if outside:
            types = ", ".join(value.type for value in values)
            self.needs[name] = f"declare {type} @{name}({types}) nounwind readnone willreturn"
        return self.result(type, f"call {type} @{name}({', '.join(map(str, values))})")

    def array(self, size: int, type: str = REAL) -> Value:
        """Room for so many numbers while the function runs."""
        name = f"%{self.label()}"
        self._cells.append(f"{name} = alloca {type}" + f", i64 {size}" * (size > 1))
        return Value(self, f"{type}*", name)

    def cell(self, start: Any = None, type: str = REAL) -> Cell:
        """A variable, which is given its ``start`` at this point."""
        type = start.type if isinstance(start, Value) else type
        name = self.array(1, type).name
        cell = Cell(self, type, lambda: name)
        if start is not None:
            cell.set(start)
        return cell

    def label(self) -> str:
        self._count += 1
        return f"n{self._count}"

    def place(self, label: str) -> None:
        """Begin the block with this label. The one before runs on into it."""
        if self._open:
            self._lines.append(f"br label %{label}")
        self._lines.append(f"{label}:")
        self._open = True

    def jump(self, label: str) -> None:
        if self._open:
            self.write(f"br label %{label}", ends=True)

    def jump_if(self, condition: Value, label: str) -> None:
        onward = self.label()
        self.write(f"br {condition}, label %{label}, label %{onward}", ends=True)
        self.place(onward)

    def switch(self, index: Value, labels: Mapping[int, str], otherwise: str = "") -> None:
        """Jump by a whole number. Without ``otherwise``, it must be one of the keys."""
        cases = dict(labels)
        if not cases and not otherwise:
            return self.write("unreachable", ends=True)
        otherwise = otherwise or cases.popitem()[1]
        listed = " ".join(f"i64 {key}, label %{label}" for key, label in cases.items())
        return self.write(f"switch {index}, label %{otherwise} [{listed}]", ends=True)

    def finish(self, value: Any) -> None:
        self.write(f"ret {self.value(value, self._returns)}", ends=True)

    @contextmanager
    def when(self, condition: Value, rare: bool = False) -> Iterator[None]:
        after = self.label()
        if rare:
            condition = self.call("llvm.expect.i1", condition, self.value(0, FLAG), type=FLAG)
        self.jump_if(~condition, after)
        yield
        self.place(after)

    @contextmanager
    def loop(self) -> Iterator[str]:
        """Repeats until something jumps to the label that it gives."""
        top, after = self.label(), self.label()
        self.place(top)
        yield after
        self.jump(top)
        self.place(after)

    @contextmanager
    def counting(self, start: Any, stop: Any) -> Iterator[Value]:
        counter = self.cell(start, WHOLE)
        with self.loop() as done:
            index = counter.get()
            self.jump_if(index >= stop, done)
            counter.set(index + 1)
            yield index

    def cases(self, index: Value, keys: Any) -> Iterator[int]:
        """What is written for each key runs if the index has that value."""
        labels, after = {key: self.label() for key in keys}, self.label()
        self.switch(index, labels, after)
        for key, label in labels.items():
            self.place(label)
            yield key
            self.jump(after)
        self.place(after)

    def gap(self) -> Callable[[], Any]:
        """Leaves room here for what is known only later. Write that ``with`` the result's call."""
        inside, after = self.label(), self.label()
        self.jump(inside)
        self.place(after)

        @contextmanager
        def fill() -> Iterator[None]:
            onward = self.label()
            self.jump(onward)
            self.place(inside)
            yield
            self.jump(after)
            self.place(onward)

        return fill
