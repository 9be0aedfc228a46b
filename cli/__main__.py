"""`python -m scsim.cli`, for where the `scsim` script is not on the path."""

from .main import main

main()
