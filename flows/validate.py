"""Run the Prefect flow sglmidas-validate: python flows/validate.py WORKSPACE"""

import sys

from sglmidas.flows import validate

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    validate(sys.argv[1])
