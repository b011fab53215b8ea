"""`python -m natpar_analytic` is the `natpar` command."""

from natpar_analytic._cli import main

if __name__ == "__main__":
    main()
