# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed forms, bounds, EXIT charts and design searches. Numbers in, numbers out."""
