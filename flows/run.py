"""Run the Prefect flow sglmidas-run: python flows/run.py WORKSPACE"""

import sys

from sglmidas.flows import run

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    run(sys.argv[1])
