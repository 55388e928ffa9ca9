"""The geostatistical inversion of a project: its options, its run and its part of the report."""
