"""One module per subcommand, each with `configure(parser)` and `run(args)`.

The first line of a module's docstring is its summary in `oac --help`. Every module is imported at
start-up, so each imports SciPy, cvxpy, matplotlib and GNU Radio inside `run`.
"""
