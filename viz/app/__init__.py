"""The browser app.

`server` serves the `page` behind a `gate`. Each tab has a `session`, which turns `settings` into a
`timeline` of one or two `side`s; `playback` plays that, and `repeats` plays it many times.
`history` keeps timelines for Undo. `variants` holds the user's code, which `mistakes` checks and
`watchdog` stops if it never ends.
"""
