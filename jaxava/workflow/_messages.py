"""Refusals that name their key, and our warnings, which each thread collects for a report."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from jaxava._errors import ConvergenceWarning, InputError, InputWarning

_OURS = InputWarning, ConvergenceWarning
# In each thread: the messages so far, whether to show them, and the classes to ignore.
_SINK: ContextVar[tuple[list[str], bool, tuple[type, ...]]] = ContextVar("sink")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Name a key of the project file in any refusal raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def warn_of_input(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


class _Listener:
    """Python's warning filters serve the whole process, so all who listen share one hook."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def hooked(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._undo.enter_context(warnings.catch_warnings())
                self._show, warnings.showwarning = warnings.showwarning, self._hear
                for category in _OURS:
                    warnings.simplefilter("always", category)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._undo.close()

    def _hear(self, message: Any, category: type[Warning], *place: Any, **options: Any) -> None:
        messages, show, ignored = _SINK.get(([], True, ()))
        if issubclass(category, ignored):
            return
        if issubclass(category, _OURS):
            repeated = str(message) in messages
            messages += [] if repeated else [str(message)]
            if repeated or not show:
                return
        self._show(message, category, *place, **options)


_LISTENER = _Listener()


@contextmanager
def recorded_warnings(*, show: bool = True, ignore: tuple[type, ...] = ()) -> Iterator[list[str]]:
    """Our warnings in this thread, each once. With `show`, they are still shown as they come."""
    messages: list[str] = []
    outer = _SINK.set((messages, show, ignore))
    try:
        with _LISTENER.hooked():
            yield messages
    finally:
        _SINK.reset(outer)


def alike(messages: Iterable[str]) -> list[tuple[str, list[str]]]:
    """Each message with the later ones that differ from it only in their numbers."""
    groups: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        groups.setdefault(re.sub(r"\d[\d.,]*|\b(?:inf|nan)\b", "", message), []).append(message)
    return [(first, others) for first, *others in groups.values()]
