# SPDX-License-Identifier: GPL-3.0-or-later
"""Three radios and the air between them, for tests and for rehearsing without hardware."""
