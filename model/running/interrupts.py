"""Ctrl-C waits until a step of the model is whole.

Python raises KeyboardInterrupt between any two lines, which would leave some players in one round
and the rest in another. So during a step we only note the signal, and the engines end the step
with the round that they are in. A user's code may never end, so a second Ctrl-C or some seconds
end the wait.
"""

import signal
import threading
from _thread import allocate_lock, interrupt_main, start_new_thread
from typing import Any, ClassVar

PATIENCE = 3.0  # seconds, and
PATIENCE_A_PLAYER = 1e-4  # more for each player: many times what a round takes in Python


class DeferredInterrupts:
    """Within this context, Ctrl-C takes effect at the end. It does nothing in other threads.

    Given the number of `players` of a step, it gives up waiting after a while. Without, it waits
    to the end, which only a short piece of our own code may ask for.
    """

    _step: ClassVar[Any] = None  # the one for the outermost step that is under way

    def __init__(self, players: int | None = None) -> None:
        self.patience = None if players is None else PATIENCE + PATIENCE_A_PLAYER * players
        self.handler: Any = None
        self.heard: list[tuple[Any, ...]] = []
        self.is_answered = False  # whether some rounds have been cut short for it
        self._waiting = allocate_lock()

    def __enter__(self) -> None:
        is_nested = self.patience and DeferredInterrupts._step
        if is_nested or threading.current_thread() is not threading.main_thread():
            return
        if callable(handler := signal.getsignal(signal.SIGINT)):
            self._waiting.acquire()
            self.handler = handler
            signal.signal(signal.SIGINT, self._note)
            if self.patience:
                DeferredInterrupts._step = self

    def __exit__(self, *_: Any) -> None:
        if self.handler:
            if self.patience:
                self.patience = DeferredInterrupts._step = None
            self._waiting.release()
            signal.signal(signal.SIGINT, self.handler)
            self._pass_on()

    def _note(self, *arguments: Any) -> None:
        if self.patience and self.heard:
            self._pass_on()
            return
        self.heard.append(arguments)
        if self.patience:
            start_new_thread(self._insist, (self.patience,))

    def _insist(self, seconds: float) -> None:
        if self._waiting.acquire(timeout=seconds):
            self._waiting.release()
        elif self.heard:
            interrupt_main()

    def _pass_on(self) -> None:
        if self.heard:
            arguments, self.heard = self.heard[0], []
            self.handler(*arguments)


def is_interrupted() -> bool:
    """Whether a KeyboardInterrupt waits for this thread's step to end."""
    step = DeferredInterrupts._step
    return (
        bool(step and step.heard)
        and step.handler is signal.default_int_handler
        and threading.current_thread() is threading.main_thread()
    )


def answer_before_more_rounds() -> None:
    """A subclass's step may call ours many times. Ctrl-C lets only one of those calls finish."""
    if is_interrupted():
        if DeferredInterrupts._step.is_answered:
            DeferredInterrupts._step._pass_on()
        DeferredInterrupts._step.is_answered = True
