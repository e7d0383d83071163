# SPDX-License-Identifier: GPL-3.0-or-later
"""Where our other files are, in a build tree or under any prefix."""

from pathlib import Path

PACKAGE = Path(__file__).parent
APPS = PACKAGE / "apps"


def block_definitions() -> Path | None:
    folders = (parent / "share/gnuradio/grc/blocks" for parent in PACKAGE.parents)
    return next((folder for folder in folders if (folder / "pnc_relay.block.yml").exists()), None)
