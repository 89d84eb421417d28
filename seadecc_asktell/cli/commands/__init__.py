"""One module per command, with `add_arguments(parser)` and `execute(args)`; its docstring is its help.

All are imported to build the parser, so each imports what is slow to load inside `execute`.
"""
