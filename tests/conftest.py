collect_ignore = ["typed_program.py"]  # it is for mypy, and holds calls that must be refused
