"""Streaming a survey's traces through threads or Dask into the store."""
