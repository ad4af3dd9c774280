"""`python -m pkm_bringup` is the pkm command."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
