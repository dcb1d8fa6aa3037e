"""Plots of distributions, fits and studies. They need Matplotlib: ``pip install 'gfam[plot]'``.

Each function draws on `ax`, or else on a new pyplot figure. It returns the Axes, or the Figure if it draws several
panels. None of them shows the figure or changes Matplotlib's settings.

>>> import gfam
>>> gfam.plots.hazard(gfam.weibull(shape=[0.5, 1, 2], scale=1)).get_ylabel()
'Hazard rate'
"""

from gfam.plots._curves import bonferroni as bonferroni
from gfam.plots._curves import cdf as cdf
from gfam.plots._curves import hazard as hazard
from gfam.plots._curves import lorenz as lorenz
from gfam.plots._curves import pdf as pdf
from gfam.plots._curves import survival as survival
from gfam.plots._discovery import discovery as discovery
from gfam.plots._fits import diagnostics as diagnostics
from gfam.plots._fits import empirical_cdf as empirical_cdf
from gfam.plots._fits import fitted_hazard as fitted_hazard
from gfam.plots._fits import histogram as histogram
from gfam.plots._fits import kaplan_meier as kaplan_meier
from gfam.plots._fits import overlay as overlay
from gfam.plots._fits import probability as probability
from gfam.plots._fits import qq as qq
from gfam.plots._fits import ttt as ttt
from gfam.plots._paper import probability_paper as probability_paper
from gfam.plots._regression import regression as regression
from gfam.plots._series import series_error as series_error
from gfam.plots._studies import posterior as posterior
from gfam.plots._studies import profile as profile
from gfam.plots._studies import simulation as simulation
from gfam.plots._surfaces import kurtosis as kurtosis
from gfam.plots._surfaces import skewness as skewness

__all__ = [name for name in dir() if not name.startswith("_")]
