# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's fields agree with the declared parameters. This needs no Companion."""

import ast
import re
from pathlib import Path

import pytest
import yaml
from gnuradio import pnc
from gnuradio.pnc.air.radios.base import Frontend
from gnuradio.pnc.channels import CHANNELS
from gnuradio.pnc.schemes import SCHEMES

GRC = Path(__file__).parents[2] / "grc"
OWNERS = [*SCHEMES.classes.values(), *CHANNELS.classes.values(), pnc.Air, pnc.Auto, Frontend]
SNRS = {f"{kind}{node}" for kind in ("esn0", "ebn0") for node in ("", "_a", "_b")}
#: Fields that stand for other parameters. A has what is set for both, and B may differ.
STAND_INS = {
    "bicm": {"code_a", "modulation_a", "bits_a", "puncturing_a"},
    "channel_model": SNRS,
    "tdl": SNRS,
    "measured": {*SNRS, "content"},
}
#: How a field that is no Python expression says that it is not set.
UNSET = {"string": "", "file_open": "", "int": "0", "enum": "paper"}


def unquoted(text):
    try:
        return ast.literal_eval(str(text))
    except (ValueError, SyntaxError):
        return text


@pytest.mark.parametrize("owner", OWNERS, ids=lambda owner: owner.__name__)
def test_each_parameter_has_a_field_with_its_default_and_its_choices(owner):
    name = owner.__name__.lower().replace("frontend", "radio").replace("slot", "_slot")
    name = name if (GRC / f"pnc_{name}.block.yml").exists() else "channel_model"
    block = yaml.safe_load((GRC / f"pnc_{name}.block.yml").read_text())
    fields = {field["id"]: field for field in block["parameters"]}
    templates = block["templates"]
    for option in owner().values().keys() - STAND_INS.get(name, set()):
        declared, field = owner.declared()[option], fields[option]
        default = field.get("default", "")
        typed = unquoted(default) if field["dtype"] == "raw" else default
        unset = UNSET.get(field["dtype"])
        assert declared.convert(
            option, None if typed == unset and declared.default is None else typed
        ) == getattr(owner(), option), option
        if "options" in field and hasattr(declared.kind, "words"):
            assert {*map(unquoted, field["options"])} - {None, unset} == {*declared.kind.words}
        for text in filter(
            None,
            [
                block.get("value"),
                *map(templates.get, ("make", "var_make")),
                " ".join(templates.get("callbacks", ())),
            ],
        ):
            assert len(re.findall(rf"\b{option}\b", text)) >= 2, f"{option} is not passed on"


@pytest.mark.parametrize("path", sorted(GRC.glob("*.block.yml")), ids=lambda path: path.stem)
def test_a_slider_on_any_field_reaches_a_callback(path):
    block = yaml.safe_load(path.read_text())
    templates = block["templates"]
    made, called = templates.get("var_make", templates.get("make")), str(templates["callbacks"])
    for field in block["parameters"]:
        name = field["id"]
        if (block["id"], name) == ("pnc_channel", "scheme"):
            continue  # it needs only what is sent, and the other blocks say that this is fixed
        if field["dtype"] != "enum" and re.search(rf"\b{name}\b", made):
            assert re.search(rf"\b{name}\b", called), name
