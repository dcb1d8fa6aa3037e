# The public names, for type checkers. `__init__.py` has the same list, and loads each on first use.

from gfam import datasets as datasets
from gfam import plots as plots
from gfam._api.catalogue import *  # noqa: F403
from gfam._api.catalogue.flexible import spline_knots as spline_knots
from gfam._api.distribution import Distribution as Distribution
from gfam._api.distribution import _restore_distribution as _restore_distribution
from gfam._api.embedding import get_include as get_include
from gfam._api.expansion import Expansion as Expansion
from gfam._api.expansion import Proof as Proof
from gfam._api.likelihood import Likelihood as Likelihood
from gfam._api.ordering import stochastic_order as stochastic_order
from gfam._api.parse import parse as parse
from gfam._api.precise import Precise as Precise
from gfam._api.runtime import get_num_threads as get_num_threads
from gfam._api.runtime import set_num_threads as set_num_threads
from gfam._api.runtime import show_config as show_config
from gfam._api.to_scipy import _random_variable as _random_variable
from gfam._base.estimate import Estimate as Estimate
from gfam._base.warnings import AccuracyWarning as AccuracyWarning
from gfam._base.warnings import FitWarning as FitWarning
from gfam._evaluation.sample import Sample as Sample
from gfam._inference.estimation import fit as fit
from gfam._inference.estimation import regress as regress
from gfam._inference.goodness import GoodnessOfFit as GoodnessOfFit
from gfam._inference.goodness import gof as gof
from gfam._inference.limits import Band as Band
from gfam._inference.limits import Intervals as Intervals
from gfam._inference.profiles import Profile as Profile
from gfam._inference.record import Optimum as Optimum
from gfam._inference.resampling import Bootstrap as Bootstrap
from gfam._inference.results import Fit as Fit
from gfam._inference.results import Regression as Regression
from gfam._inference.results import _restore_fit as _restore_fit
from gfam._inference.results import _restore_regression as _restore_regression
from gfam._inference.results import load_fit as load_fit
from gfam._optimize.runaway import Runaway as Runaway
from gfam._properties.ordering import StochasticOrder as StochasticOrder
from gfam._properties.shapes import HazardShape as HazardShape
from gfam._properties.tails import TailBehaviour as TailBehaviour
from gfam._properties.tails import Tails as Tails
from gfam._steps.scipy_family import _restore_scipy_family as _restore_scipy_family
from gfam._studies.compare import Comparison as Comparison
from gfam._studies.compare import compare as compare
from gfam._studies.discover import Discovery as Discovery
from gfam._studies.discover import discover as discover
from gfam._studies.lr_test import LikelihoodRatioTest as LikelihoodRatioTest
from gfam._studies.lr_test import lr_test as lr_test
from gfam._studies.many import Fits as Fits
from gfam._studies.many import fit_many as fit_many
from gfam._studies.posterior import Posterior as Posterior
from gfam._studies.posterior import posterior as posterior
from gfam._studies.simulate import Simulation as Simulation
from gfam._studies.simulate import simulate as simulate

__version__: str
