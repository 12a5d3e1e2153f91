"""Choosing and renaming channels, as `--channels` does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from streamclean.errors import InputError


@dataclass(frozen=True)
class Choice:
    """Indices from 0 into the available channels, and the labels that they go by from here on."""

    indices: tuple[int, ...]
    labels: tuple[str, ...]


def choose_channels(wanted: str | None, available: Sequence[str]) -> Choice:
    """Read a list such as "Fp1,fp2", "1,2", "1-4" or "1=Fp1,2=Fp2". None chooses all.

    Numbers count from 1. A name matches in any letter case, and without the dots that EDF files pad labels with.
    """
    if wanted is None:
        return Choice(tuple(range(len(available))), tuple(available))
    indices: list[int] = []
    labels: list[str] = []
    for item in wanted.split(","):
        key, renamed, new_label = (part.strip() for part in item.partition("="))
        found = _find(key, available)
        if renamed and (not new_label or len(found) > 1):
            raise InputError(f"Cannot rename with {item.strip()!r}. Write one channel and its new name: 1=Fp1.")
        indices += found
        labels += [new_label or available[index] for index in found]
    if len(set(indices)) < len(indices) or len(set(labels)) < len(labels):
        raise InputError(f"The list {wanted!r} has a channel or a name twice. Give each once, as in 1=Fp1,2=Fp2.")
    return Choice(tuple(indices), tuple(labels))


def unique(labels: Iterable[str], max_length: int | None = None) -> tuple[str, ...]:
    """Numbers the labels that repeat: Other, Other-2, Other-3."""
    result: dict[str, None] = {}
    for label in labels:
        candidate, number = label[:max_length], 1
        while candidate in result:
            number += 1
            candidate = f"{label[: max_length and max_length - len(str(number)) - 1]}-{number}"
        result[candidate] = None
    return tuple(result)


def _find(key: str, available: Sequence[str]) -> list[int]:
    first, _, last = key.partition("-")
    last = last or first
    if first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= len(available):
        return list(range(int(first) - 1, int(last)))
    named = [index for index, label in enumerate(available) if _plain(label) == _plain(key)]
    if len(named) > 1:
        raise InputError(f"Several channels are called {key!r}. Choose by number instead, from 1.")
    if not named:
        raise InputError(
            f"There is no channel {key!r}. Choose from {', '.join(available)}, or by number from 1 to {len(available)}."
        )
    return named


def _plain(label: str) -> str:
    return label.strip(". ").casefold()
