"""Run the Prefect flow sglmidas-design: python flows/design.py WORKSPACE"""

import sys

from sglmidas.flows import design

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    design(sys.argv[1])
