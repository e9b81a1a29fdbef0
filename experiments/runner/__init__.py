"""The machinery under the experiments.

`grid`, `design` and `planning` say which runs there are, `playing` has `workers` play them in
`pools`, `store` keeps them, and `reporting` writes the tables and the `methods`.
"""
