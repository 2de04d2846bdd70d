"""The page on which a person checks the series, their facts and their lags."""
