# SPDX-License-Identifier: GPL-3.0-or-later
"""The headless flowgraphs that the commands run."""
