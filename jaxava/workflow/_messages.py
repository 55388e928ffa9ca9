"""Our own warnings, collected for a report and kept apart by thread."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from jaxava._errors import ConvergenceWarning, InputWarning

_OURS = InputWarning, ConvergenceWarning


class _Listener:
    """Python's warning filters serve the whole process, so all who listen share one hook."""

    def __init__(self) -> None:
        self.thread = threading.local()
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
        messages, show, ignored = getattr(self.thread, "sink", ([], True, ()))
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
    outer = getattr(_LISTENER.thread, "sink", None)
    _LISTENER.thread.sink = messages, show, ignore
    try:
        with _LISTENER.hooked():
            yield messages
    finally:
        del _LISTENER.thread.sink
        if outer is not None:
            _LISTENER.thread.sink = outer


def wording(message: str) -> str:
    """A message without its numbers."""
    return re.sub(r"\d[\d.,]*|\b(?:inf|nan)\b", "", message)


def distinct(messages: Iterable[str]) -> list[str]:
    """The first of each set of messages that differ only in their numbers."""
    alike: dict[str, dict[str, None]] = {}
    for message in messages:
        alike.setdefault(wording(message), {})[message] = None
    return [
        next(iter(texts)) + " (and likewise in other blocks of traces)" * (len(texts) > 1)
        for texts in alike.values()
    ]
