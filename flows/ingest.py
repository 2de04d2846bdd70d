"""Run the Prefect flow sglmidas-ingest: python flows/ingest.py WORKSPACE"""

import sys

from sglmidas.flows import ingest

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    ingest(sys.argv[1])
