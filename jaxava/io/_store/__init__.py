"""The Zarr store of a result, whole or filled block by block."""
