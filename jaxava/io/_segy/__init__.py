"""SEG-Y: its headers, its layout, and reading and writing its traces."""
