"""Run the Prefect flow sglmidas-simulate: python flows/simulate.py FOLDER"""

import sys

from sglmidas.flows import simulate

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    simulate(sys.argv[1])
