"""The geostatistical inversion of a project: its options, its run and its part of the report."""

from jaxava.workflow._geostatistical._options import check_options
from jaxava.workflow._geostatistical._report import report_part
from jaxava.workflow._geostatistical._run import invert_study

__all__ = ["check_options", "invert_study", "report_part"]
