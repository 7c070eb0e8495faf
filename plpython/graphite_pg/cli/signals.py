"""Lets a command clean up after itself when it is told to end."""

import signal
import sys


def unwind_on_signals() -> None:
    """Makes SIGTERM and SIGHUP act as Ctrl-C does, unless they are ignored, as under nohup.

    Only for a command that could leave something behind: a handler waits for native code to return.
    """
    for number in (signal.SIGHUP, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, frame: sys.exit(128 + received))
