# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own gains: reading their files, picking the links, and the channel."""
