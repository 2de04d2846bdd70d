"""The ten scenarios of the paper's Monte Carlo study."""

from dataclasses import dataclass, field

from sglmidas.simulation._process import N_LAGS, Process


@dataclass(frozen=True)
class Scenario:
    """How the data are drawn, and what the regressions make of them."""

    title: str
    process: Process = field(default_factory=Process)
    n_lags: int = N_LAGS  # months of each covariate that enter the regressions
    degree: int = 3  # of the Legendre dictionary


SCENARIOS = {
    "baseline": Scenario("Baseline"),
    "student-t": Scenario("Student t(5) shocks", Process(degrees_of_freedom=5)),
    "var": Scenario("VAR(1) covariates", Process(persistence=None)),
    "degree-5": Scenario("Legendre degree 5", degree=5),
    "degree-10": Scenario("Legendre degree 10", degree=10),
    "noisy": Scenario("Noise variance 5", Process(noise_variance=5.0)),
    "half-lags": Scenario("Half of the monthly lags", n_lags=N_LAGS // 2),
    "wide": Scenario("50 covariates", Process(n_covariates=50)),
    "persistent": Scenario("Persistence 0.7", Process(persistence=0.7)),
    "wide-persistent": Scenario(
        "50 covariates, persistence 0.7", Process(n_covariates=50, persistence=0.7)
    ),
}
