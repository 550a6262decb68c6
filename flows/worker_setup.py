"""Loaded by each local worker as it starts. Ctrl-C is for the run's own process, which stops the workers."""

import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)
