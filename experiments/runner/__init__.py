"""The machinery under the experiments.

`grid`, `design` and `planning` say which runs there are, `playing` has `workers` play them in
`pools`, `store` keeps them, and `folders` saves what is made of them.
"""
