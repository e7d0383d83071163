# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between a scheme and a radio: OFDM bursts, and the stations' common time.

The stations are plain objects that are fed samples, so they also run without a flowgraph.
"""
