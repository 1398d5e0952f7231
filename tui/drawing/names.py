"""Fits the names of series into a column, keeping the parts that tell them from each other."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

from rich.cells import cell_len

from exporter.text import printable
from tui.drawing.spans import Line, fit, join, length, shorten

_WORD = re.compile(r"[^-_./:, ]+|[-_./:, ]+")
_SEPARATORS = "-_./:, "
_BLAND = {"node", "container", "http", "bytes", "seconds", "ratio", "total", "internal", "local"}
"""Words that are in many names, and so are the first to go."""
SHORTEST_QUERY = 12
"""Cells. A query's name shrinks as far as this, if its series' labels are then whole."""


class Named(Protocol):
    @property
    def query(self) -> str: ...
    @property
    def labels(self) -> dict[str, str]: ...
    @property
    def subject(self) -> str: ...


def pairs(labels: dict[str, str]) -> Line:
    return join([[(f"{key}=", "muted"), (value, "")] for key, value in labels.items()], " ")


def title(query: str, labels: dict[str, str], width: int) -> Line:
    """Without the labels' names if there is no room for them."""
    whole = join([[(query, "accent bold")], pairs(labels)], " ")
    if length(whole) <= width:
        return whole
    text = " ".join(_without_repeats([labels])[0].values())
    head = shorten(query, _room_for_query([text], width))
    (values,) = abridge((text,), width - cell_len(head) - 1)
    return [(head, "accent bold"), (f" {values}", "")]


def names(rows: Sequence[Named], width: int) -> list[Line]:
    """Each row's query and labels: aligned and in full if they fit, or else as much as does."""
    queries = tuple(dict.fromkeys(row.query for row in rows))
    longest = max((length([(query, "")]) for query in queries), default=0)
    full: list[Line] = [[] for _ in rows]
    brief = full.copy()
    for number, query in enumerate(queries):
        own = [i for i, row in enumerate(rows) if row.query == query]
        labels = _without_repeats([_source_labels(rows[i]) for i in own])
        values = tuple(" ".join(each.values()) for each in labels)
        head = abridge(queries, _room_for_query(values, width))[number]
        texts = abridge(values, width - cell_len(head) - 1)
        for i, shown, text in zip(own, labels, texts, strict=True):
            full[i] = fit([(query, "accent")], longest + 2) + pairs(shown)
            brief[i] = [(head, "accent"), (f" {text}" if text else "", "")]
    return full if all(length(line) <= width for line in full) else brief


def _room_for_query(values: Sequence[str], width: int) -> int:
    """The labels tell neighbours apart, so the query gives way first."""
    spare = width - max(length([(text, "")]) + bool(text) for text in values)
    return spare if spare >= SHORTEST_QUERY else max(spare, width // 2)


def _source_labels(row: Named) -> dict[str, str]:
    """A subject is made of the other labels, and so tells no series apart."""
    return {k: v for k, v in row.labels.items() if (k, v) != ("subject", row.subject)}


def _without_repeats(series: list[dict[str, str]]) -> list[dict[str, str]]:
    """Leaves out each label that another repeats in every series, as a Pod repeats its job."""
    kept = sorted({name for labels in series for name in labels})
    for name in kept.copy():
        others = [other for other in kept if other != name]
        if all(_is_repeated(labels.get(name, ""), labels, others) for labels in series):
            kept = others
    return [{name: labels[name] for name in kept if name in labels} for labels in series]


def _is_repeated(value: str, labels: dict[str, str], others: list[str]) -> bool:
    # Numbers, such as a partition's and a broker's, are equal by chance.
    texts = [labels.get(other, "") for other in others]
    repeated = any(f"/{value}-" in f"/{text}-" for text in texts)
    return not value or (repeated and not value.isdigit())


@lru_cache(maxsize=256)
def abridge(texts: tuple[str, ...], width: int) -> list[str]:
    """Each text in at most `width` cells, leaving out first the words that the others have too."""
    split = [_WORD.findall(printable(text)) for text in texts]
    shared = Counter(word for words in set(map(tuple, split)) for word in enumerate(words))
    return [_abridged(words, shared, width) for words in split]


def _abridged(words: list[str], shared: Counter[tuple[int, str]], width: int) -> str:
    whole = "".join(words)
    places = [i for i, word in enumerate(words) if word[0] not in _SEPARATORS]
    if cell_len(whole) <= width or not places:
        return shorten(whole, width)
    # Among equally rare words, the first says what it is and the last which one.
    ports = [i for i in places if words[i].isdigit() and words[i - 1] == ":"]
    distinctive = [i for i in places if words[i] not in _BLAND and i not in ports] or places
    order = dict.fromkeys([distinctive[0], distinctive[-1], *distinctive, *places])
    rarest, *others = sorted(order, key=lambda i: shared[i, words[i]])
    kept = {rarest}
    for place in others[:width]:
        # A number that the others have too, torn from its neighbours, would only mislead.
        stray = words[place].isdigit() and not kept & {place - 2, place + 2}
        if stray and shared[place, words[place]] > shared[rarest, words[rarest]]:
            continue
        if cell_len(_spelled(words, kept | {place})) <= width:
            kept.add(place)
    spelled = _spelled(words, kept)
    return spelled if cell_len(spelled) <= width else shorten(words[rarest], width)


def _spelled(words: list[str], kept: set[int]) -> str:
    """The kept words, with their separators between neighbours and an ellipsis for the rest."""
    text, last = "", -1
    for place in sorted(kept):
        between = words[last + 1 : place]
        text += ("".join(between) if _only_separators(between) else "…") + words[place]
        last = place
    return text if _only_separators(words[last + 1 :]) else f"{text}…"


def _only_separators(words: list[str]) -> bool:
    return all(word[0] in _SEPARATORS for word in words)
