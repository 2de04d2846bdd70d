"""The scikit-learn library: dictionaries, tuning and estimators. It knows no workspace."""
