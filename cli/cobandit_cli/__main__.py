"""`python -m cobandit_cli` is the `cobandit` command of that interpreter."""

from cobandit_cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
