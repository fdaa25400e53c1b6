"""`python -m bnp` is the same program as the installed `bnp`."""

from bnp.cli import program

if __name__ == "__main__":
    program()
