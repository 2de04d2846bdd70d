"""Run the Prefect flow sglmidas-nowcast: python flows/nowcast.py WORKSPACE"""

import sys

from sglmidas.flows import nowcast

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    nowcast(sys.argv[1])
