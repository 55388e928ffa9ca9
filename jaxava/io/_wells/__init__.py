"""The files of a well: logs, checkshots, deviation surveys and wellheads."""
