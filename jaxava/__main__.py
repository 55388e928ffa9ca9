"""``python -m jaxava``."""

import sys

from jaxava.cli import main

sys.exit(main())
