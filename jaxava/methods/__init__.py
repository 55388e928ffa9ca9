"""The ways of inverting. `invert` reaches each, and each ends in the same `Result`."""

from jaxava._progress import Progress
from jaxava.methods._comparison._compare import compare_samplers
from jaxava.methods._cube._method import Geostatistical
from jaxava.methods._engine._kernel_chains import Recipe
from jaxava.methods._interval._amortised._method import Amortised
from jaxava.methods._interval._amortised._network import Network
from jaxava.methods._interval._analytic._methods import Linear, Mixture, TwoStep
from jaxava.methods._interval._least_squares import LeastSquares
from jaxava.methods._interval._mcmc import MCMC
from jaxava.methods._interval._recipes._aleardi_2018 import aleardi_2018
from jaxava.methods._interval._recipes._aleardi_salusti import aleardi_salusti
from jaxava.methods._interval._recipes._pan import pan_dram
from jaxava.methods._invert import invert
from jaxava.methods._invert_interface import invert_interface
from jaxava.methods._invert_logs import invert_logs
from jaxava.methods._lateral._coupled._method import Coupled
from jaxava.methods._lateral._learnt._method import Lateral
from jaxava.methods._map._facies._mixture import MapMixture
from jaxava.methods._map._facies._recipe import aleardi_salusti_map
from jaxava.methods._map._mcmc import MapMCMC
from jaxava.methods._train import train_network

__all__ = [
    "MCMC",
    "Amortised",
    "Coupled",
    "Geostatistical",
    "Lateral",
    "LeastSquares",
    "Linear",
    "MapMCMC",
    "MapMixture",
    "Mixture",
    "Network",
    "Progress",
    "Recipe",
    "TwoStep",
    "aleardi_2018",
    "aleardi_salusti",
    "aleardi_salusti_map",
    "compare_samplers",
    "invert",
    "invert_interface",
    "invert_logs",
    "pan_dram",
    "train_network",
]
