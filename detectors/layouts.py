"""Names the layout of a detector's saved state, and reads what an earlier release saved."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Layout = np.dtype[np.void]


def format_of(meaning: int, *layouts: Layout) -> str:
    """A name that changes with any field of these records."""
    return f"{meaning}-{hashlib.sha256(''.join(map(str, layouts)).encode()).hexdigest()[:12]}"


class Upgrade:
    """From a state that lacked some fields. A state is its records' bytes, one after another."""

    def __init__(
        self,
        meaning: int,
        layouts: Sequence[Layout],
        added: Mapping[str, Any],
        former_names: Mapping[str, str] = {},
    ) -> None:
        """`added` has the new fields' names, at any depth, and the values that they start with."""
        earlier = [_without(layout, added) for layout in layouts]
        self.earlier_format = format_of(meaning, *(_renamed(x, former_names) for x in earlier))
        self._earlier, self._present, self._added = _joined(earlier), _joined(layouts), added
        self.earlier_bytes = self._earlier.itemsize

    def apply(self, states: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Both have one state to a row."""
        present = np.zeros((len(states), 1), self._present)
        self._copy(np.ascontiguousarray(states).view(self._earlier), present)
        return present.view(np.uint8)

    def _copy(self, earlier: NDArray[np.void], present: NDArray[np.void]) -> None:
        for name in present.dtype.names or ():
            if name in self._added:
                present[name] = self._added[name]
            elif earlier.dtype[name] == present.dtype[name]:
                present[name] = earlier[name]
            else:
                self._copy(earlier[name], present[name])


def _without(layout: Layout, added: Mapping[str, Any]) -> Layout:
    if not layout.names:
        return layout
    kept = [(name, _without(layout[name], added)) for name in layout.names if name not in added]
    return np.dtype(kept, align=layout.isalignedstruct)


def _renamed(layout: Layout, names: Mapping[str, str]) -> Layout:
    fields = [(names.get(name, name), layout[name]) for name in layout.names or ()]
    return np.dtype(fields, align=layout.isalignedstruct)


def _joined(layouts: Sequence[Layout]) -> Layout:
    return np.dtype([("", layout) for layout in layouts])
