"""A problem's bounds and its starting point: each a number, a list or a file."""

import re
from collections.abc import Sequence
from typing import Any

from lsgo._runner import catalog
from lsgo_cluster._numbers import looks_numeric
from lsgo_cluster._spec.node import Keys, Node
from lsgo_cluster._spec.sources import Sources
from lsgo_cluster._spec.vector_files import Vector, read_vector
from lsgo_cluster._tables.cells import numbers_in
from lsgo_cluster._words import listed

_KEYS = ["lower", "upper", "x0"]
_TABLE_FILE = re.compile(r"\w\.(csv|tsv|txt|dat|npy|json|xlsx?|mat|parquet)$", re.IGNORECASE)


def read_box(node: Node, keys: Keys, sources: Sources) -> dict[str, Any]:
    """The dimension, the bounds and any start. The engine checks them, when the problem is built."""
    for key in ("lower", "upper"):
        if key not in keys:
            raise node.error(
                f'the bound "{key}" is missing. Give a number, or a list with one for each variable.'
            )
    vectors = {key: _vector(keys[key], sources) for key in _KEYS if key in keys}
    if "dimension" in keys:
        dimension = keys["dimension"].integer(1, catalog.MAX_DIMENSION)
    else:
        dimension = _dimension(node, vectors)
    _check_order(keys, vectors)
    order = next((each.names for each in vectors.values() if each.names), ())
    box = {key: _fitted(keys[key], vector, dimension, order) for key, vector in vectors.items()}
    if is_file(keys["lower"], sources) and box["lower"] == box["upper"]:
        raise keys["upper"].error(
            'lower and upper are the same numbers. In one file, head two columns "lower" and "upper".'
        )
    return {"dimension": dimension} | box


def _dimension(node: Node, vectors: dict[str, Vector]) -> int:
    """That of the bounds if they are lists, or else that of the start."""
    lengths = {key: len(each.numbers) for key, each in vectors.items() if isinstance(each.numbers, list)}
    if not lengths:
        raise node.error('"dimension" is missing. Give the number of variables, or the bounds as lists.')
    dimension = max(lengths.get("lower", 0), lengths.get("upper", 0)) or lengths["x0"]
    if all(vectors[key].may_have_header for key in lengths):
        raise node.error(
            f"the file's first line, 0, may be a header as pandas writes one, so there are "
            f'{dimension - 1:,} or {dimension:,} variables. Give "dimension", or remove the header.'
        )
    return dimension


def _check_order(keys: Keys, vectors: dict[str, Vector]) -> None:
    """Beside bounds whose rows are out of order, a list could follow the rows or the variables' numbers."""
    moved = [key for key in ("lower", "upper") if vectors[key].is_reordered]
    plain = [
        key for key, each in vectors.items() if isinstance(each.numbers, list) and not numbers_in(each.names)
    ]
    if "integer" in keys and keys["integer"].is_list:
        plain.append("integer")
    if moved and plain:
        raise keys[plain[0]].error(
            f"the variables of {moved[0]} are not in the order of their numbers, so {plain[0]} could follow "
            f"either order. Sort that file and {plain[0]} by those numbers."
        )


def read_point(node: Node, dimension: int, sources: Sources) -> float | list[float]:
    """One start as plain numbers."""
    return _fitted(node, _vector(node, sources), dimension)


def _vector(node: Node, sources: Sources) -> Vector:
    if node.is_list:
        return Vector([item.number() for item in node.items()])
    if not is_file(node, sources):
        return Vector(node.number())
    file = sources.existing(node, node.text())
    with node.reading():
        return read_vector(file, node.key)


def is_file(node: Node, sources: Sources) -> bool:
    if not isinstance(node.value, str) or node.is_null or looks_numeric(node.value.strip()):
        return False
    return bool(_TABLE_FILE.search(node.value.strip()) or sources.beside(node.value.strip()))


def _fitted(node: Node, vector: Vector, dimension: int, order: Sequence[str] = ()) -> float | list[float]:
    """The numbers, if there is one for each variable, in the `order` of the first file with names."""
    numbers, names = vector.numbers, vector.names
    if not isinstance(numbers, list):
        return numbers
    if len(numbers) != dimension:
        what = "numbers" if node.key == "x0" else "bounds"
        message = f"{node.key} lists {len(numbers):,} {what} for {dimension:,} variables."
        if not node.is_list and len(numbers) == dimension + 1 and numbers[0] == 0:
            message += " If the first 0 is a header, as pandas writes one, remove it."
        raise node.error(message)
    if not names or not order or names == order:
        return numbers
    by_name = dict(zip(names, numbers, strict=True))
    if len(by_name) == dimension and by_name.keys() == set(order):
        return [by_name[name] for name in order]
    if numbers_in(order) or (numbers_in(names) and not vector.is_reordered):  # which tell only an order
        return numbers
    raise node.error(
        f"{node.key} names the variables {listed(names)}, but the bounds name {listed(order)}. Use the same "
        "names, each once."
    )
