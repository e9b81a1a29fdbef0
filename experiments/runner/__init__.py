"""The machinery under the experiments.

`grid` and `planning` say which runs there are, `playing` has `workers` play them in `pools`,
`store` keeps them, and `outputs` writes the tables.
"""
