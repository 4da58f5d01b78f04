"""`python -m cuffspice`."""

from cuffspice.cli.app import main

main()
