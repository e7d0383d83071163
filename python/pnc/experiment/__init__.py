# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte-Carlo experiments: sweeps, their statistics, results files, plots and reports."""
