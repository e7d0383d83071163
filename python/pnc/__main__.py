# SPDX-License-Identifier: GPL-3.0-or-later
"""`python -m gnuradio.pnc` is the `pnc` command."""

import sys

from .cli import main

sys.exit(main())
