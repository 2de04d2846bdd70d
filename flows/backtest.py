"""Run the Prefect flow sglmidas-backtest: python flows/backtest.py WORKSPACE"""

import sys

from sglmidas.flows import backtest

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    backtest(sys.argv[1])
