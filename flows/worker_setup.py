"""Loaded by each local worker as it starts."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run's own process, which stops the workers
gc.set_threshold(20_000)
