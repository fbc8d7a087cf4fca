"""One call in another process, which prints nothing and can be stopped at any time.

`calls.py` is the caller's side, and `worker.py` the other.
"""
