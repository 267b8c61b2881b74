"""One kind of component, with PyPSA's defaults filled in and each value checked as it is asked for."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pcm.arrays import Bools, Floats, Ints
from pcm.errors import Fault, InputError
from pcm.formats.instances.files import check_size
from pcm.formats.pypsa.attributes import COMPONENTS
from pcm.formats.pypsa.files import Cells, Stored
from pcm.formats.tables import limits
from pcm.wording import listed, shown

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True, eq=False)
class Table:
    """Some rows of a stored table. Static arrays are (component, 1), timed ones (component, snapshot)."""

    kind: str
    stored: Stored
    rows: Ints
    snapshots: int

    @classmethod
    def of(cls, kind: str, stored: Stored, snapshots: int) -> Self:
        """Return the active rows, once the table's shape is found sound."""
        table = cls(kind, stored, np.arange(len(stored.names)), snapshots)
        table._check_shape()
        return table.where(table.flag("active")) if "active" in COMPONENTS[kind].read else table

    def _check_shape(self) -> None:
        stored, known = self.stored, Counter(self.stored.names)
        check_size(len(self) * self.snapshots, limits.MAX_CELLS, f"values of {self.kind}", stored.file)
        problems = [f"The name {shown(name)} comes twice" for name in known if known[name] > 1]
        problems += ["One has no name"] * ("" in known)
        for attribute, cells in stored.static.items():
            problems += [f"{attribute} needs one value per name"] * (cells.shape != (len(self),))
        for attribute, (names, cells) in stored.series.items():
            if cells.shape != (self.snapshots, len(names)):
                problems.append(
                    f"The series {attribute} has {len(cells)} rows for {self.snapshots} snapshots"
                )
            if unknown := [name for name in names if name not in known]:
                problems.append(f"The series {attribute} names {listed(unknown)}, which the table lacks")
        if problems:
            raise InputError(*(Fault(f"{self.kind}: {p}", "Correct it", stored.file) for p in problems[:10]))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        """The components' names."""
        return [self.stored.names[row] for row in self.rows]

    def where(self, chosen: Bools) -> Self:
        """Return some of the rows."""
        return replace(self, rows=self.rows[np.ravel(chosen)])

    def has(self, attribute: str) -> bool:
        """Tell whether the file gives an attribute at all."""
        return attribute in self.stored.static or attribute in self.stored.series

    def faults(self, wrong: Bools, attribute: str, problem: str, remedy: str) -> list[Fault]:
        """Return a fault that names the components for which anything is wrong, if there are any."""
        if not (names := self.named(wrong)):
            return []
        return [Fault(f"{attribute} of {names} {problem}", remedy, self.stored.file)]

    def refuse(self, wrong: Bools, attribute: str, problem: str, remedy: str) -> None:
        """Raise that fault."""
        if faults := self.faults(wrong, attribute, problem, remedy):
            raise InputError(*faults)

    def named(self, chosen: Bools) -> str:
        """Name the components that are chosen in any snapshot. Empty if there are none."""
        if not np.any(chosen):
            return ""
        rows = self.rows[np.reshape(chosen, (len(self), -1)).any(axis=1)]
        return f"{self.kind} {listed(shown(self.stored.names[row]) for row in rows)}"

    def text(self, attribute: str) -> np.ndarray:
        """Return a static attribute as a flat array of text."""
        if attribute not in self.stored.static:
            return np.full(len(self), COMPONENTS[self.kind].default(attribute) or "", dtype=object)
        cells = self.stored.static[attribute][self.rows].tolist()
        return np.array(["" if cell != cell else str(cell) for cell in cells], dtype=object)

    def flag(self, attribute: str) -> Bools:
        """Return a static attribute that is true or false."""
        if attribute not in self.stored.static:
            return np.full((len(self), 1), bool(COMPONENTS[self.kind].default(attribute)))
        words = [word.strip().lower() for word in self.text(attribute)]
        wrong = np.array([word not in _FLAGS for word in words], dtype=bool)
        self.refuse(wrong, attribute, "is neither True nor False", "Write one of them")
        return np.array([_FLAGS[word] for word in words], dtype=bool)[:, None]

    def number(self, attribute: str) -> Floats:
        """Return a number that PyPSA does not let vary in time."""
        return self._checked(self._static(attribute), attribute)

    def timed(self, attribute: str) -> Floats:
        """Return a number in each snapshot: from its series where there is one, and else the static one."""
        values = np.repeat(self._static(attribute), self.snapshots, axis=1)
        if attribute in self.stored.series:
            names, cells = self.stored.series[attribute]
            column = {name: i for i, name in enumerate(names)}
            covered = np.array([name in column for name in self.names], dtype=bool)
            part = self.where(covered)
            values[covered] = part._numbers(cells.T[[column[name] for name in part.names]], attribute)
        return self._checked(values, attribute)

    def _static(self, attribute: str) -> Floats:
        if attribute in self.stored.static:
            return self._numbers(self.stored.static[attribute][self.rows][:, None], attribute)
        return np.full((len(self), 1), float(COMPONENTS[self.kind].default(attribute) or 0.0))

    def _numbers(self, cells: Cells, attribute: str) -> Floats:
        if cells.dtype.kind in "OU":
            cells = np.where(cells == "", "nan", cells.astype(object))
        try:
            return cells.astype(float)
        except ValueError:
            wrong = ~np.vectorize(_is_number)(cells)
            problem = f"is {shown(cells[wrong][0])}, which is not a number"
            raise InputError(*self.faults(wrong, attribute, problem, "Write one")) from None

    def _checked(self, values: Floats, attribute: str) -> Floats:
        attributes = COMPONENTS[self.kind]
        default = float(attributes.default(attribute) or 0.0)
        if not np.isnan(default):
            self.refuse(np.isnan(values), attribute, "is blank", f"Give a number. The default is {default:g}")
        if not np.isinf(default) and attribute != attributes.rating:
            self.refuse(abs(values) > 1e15, attribute, "is infinite, or nearly", "Give a finite number")
        return values


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
