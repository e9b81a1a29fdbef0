"""A study: everything that fixes an experiment's results, and the folder that holds it.

`description` has the one `Study`. From it come the command (`commands`), methods.md (`methods`) and
study.toml with its inputs and code (`packing`), which `config` reads back. `reporting` plays a
study and saves all that.
"""
