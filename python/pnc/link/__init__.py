# SPDX-License-Identifier: GPL-3.0-or-later
"""Reliable bytes over a scheme's messages: frames, retransmission, packets and files."""
