"""The core, run forward from a copy of the live state on expected times. docs/forecast.md is the manual.

`times` learns how long work really takes. `start` copies the state and settles what is unknown about it.
`trial` runs the copy against `stand_in`, and `dues` and `causes` read the outcome. `questions` compares
trials, and `alarms` says what a new forecast should raise. None of it does I/O.
"""
