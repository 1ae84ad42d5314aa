"""From YAML text, JSON text or a Python dict to nodes.

A text's tree comes from yaml.compose and not from yaml.load. It keeps line numbers and duplicate keys, and
never constructs an object from a tag.
"""

import functools
import itertools
import json
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import yaml

from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.node import MAX_DEPTH, MAX_TEXT_LENGTH, MAX_VALUES, Keys, Node

_LOADER: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TEXT_TAG = "tag:yaml.org,2002:str"
_TAGS = {None, _TEXT_TAG} | {f"tag:yaml.org,2002:{x}" for x in ("int", "float", "bool", "seq", "map")}
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
_TOO_DEEP = f"the spec holds itself, or is nested deeper than the limit of {MAX_DEPTH} levels."
_MENDS = (
    (r"^```", "Remove the lines with ```, which belong to Markdown."),
    (r"""^[^#"']*\{\{""", 'Put an argument with a placeholder in quotes, as in "{{r1}}".'),
    (r"^ *\t", "Indent with spaces, not tabs."),
    (r"^[^#]*[：，【】]", "Use the ASCII colon, comma and brackets, not the full-width ones."),
    (r"^[^#]*[“”‘’]", "Use straight quotes."),
    (r"^([^#]*\s)?(//|/\*)", "A comment starts with #."),
    (r'^[^#]*"[^"]*\\', "Write paths with forward slashes."),
    (r"^[\s-]*\w+:[^\s]", "Put a space after the colon."),
    (r"^\s*\w+\s*=", 'Write "key: value", with a colon.'),
    (r"^[^#]*[\s,\[]\*\S", "A *name needs a &name above it. Put it in quotes if it is text."),
    (rf"([\[{{] *){{{MAX_DEPTH}}}", f"A spec may have {MAX_DEPTH} levels."),  # the parser has a limit too
)


def parse(text: str, source: str) -> Node:
    if text.lstrip().startswith("{"):
        # The two things that JSON allows and YAML parsers do not.
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))
    # Checked here because the parser gives no line for these.
    if match := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, match.start()) + 1
        raise StudyError(f"{source}:{line}: the control character {match[0]!r} has no place in a text file.")
    try:
        trees = yaml.compose_all(text, functools.partial(_Composer, source=source))  # type: ignore[arg-type]
        counter = itertools.count(1)
        documents = [node for tree in trees if not (node := _node(tree, source, counter)).is_null]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    if not documents:
        raise StudyError(f"{source}:1: the spec is empty. `lsgo init` writes one to start from.")
    if len(documents) > 1:
        raise documents[1].error('a second document begins here. Remove the "---", or use two files.')
    return documents[0]


class _Composer(yaml.composer.Composer):
    """It leaves a value with no tag without one, and stops at the limits before the whole tree is built."""

    def __init__(self, text: str, source: str) -> None:
        super().__init__()
        parser = _LOADER(text)
        self.check_event = parser.check_event
        self.peek_event = parser.peek_event
        self.get_event = parser.get_event
        self.dispose = parser.dispose
        self._source = source
        self._depth = 0
        self._values = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        """YAML lets an anchor be defined again, but PyYAML would refuse that."""
        event = self.peek_event()
        if not isinstance(event, yaml.AliasEvent):
            self.anchors.pop(event.anchor, None)
        return super().compose_node(parent, index)

    def resolve(self, *_: object) -> None:
        return None

    def descend_resolver(self, parent: yaml.Node | None, _: object) -> None:
        self._depth += 1
        self._values += 1
        _check_limits(
            Node("", self._source, parent.start_mark.line + 1 if parent else 1), self._depth, self._values
        )

    def ascend_resolver(self) -> None:
        self._depth -= 1


def _check_limits(place: Node, depth: int, values: int) -> None:
    if depth > MAX_DEPTH:
        raise place.error(_TOO_DEEP)
    if values > MAX_VALUES:
        raise place.error(f"the spec passes the limit of {MAX_VALUES:,} values, aliases expanded.")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> StudyError:
    lines = text.rstrip("\n").split("\n")
    found = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    began = min(error.context_mark.line, found) if error.context_mark else found
    context = f" {error.context} that begins on line {began + 1}" if error.context and began < found else ""
    suspects = (*reversed(lines[max(found - 3, 0) : found + 1]), lines[began])
    mends = (mend for line in suspects for sign, mend in _MENDS if re.search(sign, line[:300]))
    mend = next(mends, "Check the indentation, brackets, commas and quotes here and just above.")
    return StudyError(f"{source}:{found + 1}: not valid YAML or JSON: {error.problem}{context}. {mend}")


def _node(tree: yaml.Node, source: str, counter: Iterator[int], depth: int = 1) -> Node:
    """An alias is expanded, so the limits are checked again. `counter` counts the values."""
    place = Node("", source, tree.start_mark.line + 1)
    _check_limits(place, depth, next(counter))
    if tree.tag not in _TAGS:
        raise place.error(f"a spec is plain data and takes no tags. Remove {tree.tag!r}.")
    if isinstance(tree, yaml.ScalarNode):
        if len(tree.value) > MAX_TEXT_LENGTH:
            raise place.error(f"this text passes the limit of {MAX_TEXT_LENGTH:,} characters.")
        return Node(tree.value, source, place.line, quoted=bool(tree.style) or tree.tag == _TEXT_TAG)
    read = functools.partial(_node, source=source, counter=counter, depth=depth + 1)
    if isinstance(tree, yaml.SequenceNode):
        return replace(place, value=_items(tree, read))
    return replace(place, value=_pairs(tree, read))


def _continues_number(before: yaml.Node | None, after: yaml.Node) -> bool:
    """Inside brackets or braces, the parser cuts 3,000,000 at its commas."""
    if not (isinstance(before, yaml.ScalarNode) and isinstance(after, yaml.ScalarNode)):
        return False
    is_adjacent = after.start_mark.index == before.end_mark.index + 1 and not (before.style or after.style)
    return is_adjacent and bool(
        re.fullmatch(r"[+-]?[0-9]+,[0-9][0-9.eE+-]*", f"{before.value},{after.value}")
    )


def _items(tree: yaml.Node, read: Callable[..., Node]) -> list[Node]:
    for before, after in itertools.pairwise(tree.value):
        if _continues_number(before, after) and re.match("0[0-9]", after.value):
            raise read(after).error(
                f"{before.value},{after.value} could be one number or two. "
                "Inside brackets, write numbers without commas."
            )
    return list(map(read, tree.value))


def _pairs(tree: yaml.Node, read: Callable[..., Node]) -> Keys:
    pairs: Keys = {}
    before = None
    name = ""
    for key_tree, value_tree in tree.value:
        key = read(key_tree)
        value = read(value_tree)
        if value.value == "" and _continues_number(before, key_tree):
            pairs[name] = replace(pairs[name], value=f"{pairs[name].value},{key.value}")
            before = key_tree
            continue
        if not isinstance(key.value, str):
            raise key.error(
                "a key must be a word, not a list or a mapping. Check the braces, "
                "and put any {{placeholder}} in quotes."
            )
        before = value_tree
        name = key.value.strip()
        if name in pairs:
            raise key.error(f'duplicate key "{name[:60]}", also on line {pairs[name].line}. Keep one.')
        pairs[name] = replace(value, key=name, line=key.line)
    if "<<" in pairs:
        for defaults in pairs.pop("<<").items():
            pairs = defaults.mapping() | pairs
    return pairs


def from_python(value: Any, path: str = "spec", key: str = "the spec", depth: int = 1) -> Node:
    """`path` is the expression that leads to `value`, such as spec["problems"][0]."""
    place = Node("", key=key, path=path)
    if depth > MAX_DEPTH:
        raise place.error(_TOO_DEEP)
    if callable(value):
        raise place.error(
            "a spec cannot hold a function or a problem object, since each worker imports its own. "
            'Put it in a file and name it, as in "model.py:cost", or call lsgo.minimize for one run.'
        )
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars, and pandas' series
        value = value.tolist()
    if isinstance(value, Mapping):
        for name in value:
            if not isinstance(name, str):
                raise place.error(f"a key must be text, not {reprlib.repr(name)}.")
        pairs = {
            name: from_python(item, f'{path}["{name}"]', name, depth + 1) for name, item in value.items()
        }
        return replace(place, value=pairs)
    if isinstance(value, list | tuple | range):
        items = [from_python(item, f"{path}[{index}]", key, depth + 1) for index, item in enumerate(value)]
        return replace(place, value=items)
    if isinstance(value, str | os.PathLike):
        return replace(place, value=os.fsdecode(value), quoted=True)
    return replace(place, value=_spelling(value, place))


def _spelling(value: Any, place: Node) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    raise place.error(
        f"a spec cannot hold a value of type {type(value).__name__}. "
        "Give text, a path, a number, True, False, None, a list, an array or a dict."
    )
