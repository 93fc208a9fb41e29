"""Matplotlib is not safe in several threads at once, so whatever draws with it holds this lock."""

import threading

drawing = threading.Lock()
