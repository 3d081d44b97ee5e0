"""How sure is this number? Bootstrap intervals, tests and model evaluation in scikit-learn's style."""

from . import npi, statistics
from ._data.alerts import BootstrapWarning
from ._evaluation.metric import bootstrap_independent, bootstrap_metric
from ._resamplers.banks import BanksBootstrap
from ._resamplers.base import Resampler
from ._resamplers.bayesian import BayesianBootstrap
from ._resamplers.block import BlockBootstrap
from ._resamplers.censored import SmoothedCensoredBootstrap
from ._resamplers.efron import EfronBootstrap
from ._resamplers.kernel_copula import KernelCopulaBootstrap
from ._resamplers.npi import NPIBootstrap
from ._resamplers.parametric import ParametricBootstrap
from ._resamplers.parametric_copula import ParametricCopulaBootstrap
from ._resamplers.poisson import PoissonBootstrap
from ._resamplers.residual import ResidualBootstrap
from ._resamplers.smoothed_efron import SmoothedEfronBootstrap
from ._resamplers.subsample import SubsampleBootstrap
from ._results.distribution import BootstrapDistribution
from ._results.interval import Interval
from ._statistics.function import make_statistic

__version__ = "0.1.0"

__all__ = [
    "BanksBootstrap",
    "BayesianBootstrap",
    "BlockBootstrap",
    "BootstrapDistribution",
    "BootstrapWarning",
    "EfronBootstrap",
    "Interval",
    "KernelCopulaBootstrap",
    "NPIBootstrap",
    "ParametricBootstrap",
    "ParametricCopulaBootstrap",
    "PoissonBootstrap",
    "Resampler",
    "ResidualBootstrap",
    "SmoothedCensoredBootstrap",
    "SmoothedEfronBootstrap",
    "SubsampleBootstrap",
    "bootstrap_independent",
    "bootstrap_metric",
    "make_statistic",
    "npi",
    "statistics",
]
