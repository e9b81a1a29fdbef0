"""The panel of settings: plain HTML controls, which also keep the URL up to date."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from upstream.inputs.loading import name_of
from upstream.model.parameters import SPECS

from ..widget.static_data import scripts
from .controls import (
    CONTROLS,
    DEFAULTS,
    MAX_UPLOAD,
    ORIGINAL,
    OWN,
    SET,
    SHEETS,
    SPEEDS,
    UPLOAD,
    YES_OR_NO,
    Control,
)
from .uploads import Uploads, columns_in, sheets_in
from .variants import MENU, about, about_setting, range_of, settings_of, with_strategies


class Panel(anywidget.AnyWidget):
    """Shows `settings`, and reports each change as `edit`, and each file as `upload`."""

    _esm = scripts("shapes.js") + Path(__file__).with_name("panel.js").read_text("utf-8")

    controls: Any = traitlets.List().tag(sync=True)
    settings = traitlets.Dict().tag(sync=True)
    errors = traitlets.Dict().tag(sync=True)  # by control
    fixed = traitlets.Dict().tag(sync=True)  # what an own network shows in place of n and k
    query = traitlets.Unicode().tag(sync=True)
    edit = traitlets.Dict().tag(sync=True)  # name, text, and a count so that repeats are heard
    upload = traitlets.Dict().tag(sync=True, echo_update=False)  # the content is in base 64
    upload_limit = traitlets.Int(MAX_UPLOAD).tag(sync=True)


class Speed(anywidget.AnyWidget):
    """A slider that a finger can scroll past, as Vuetify's cannot."""

    _esm = scripts("shapes.js") + Path(__file__).with_name("speed.js").read_text("utf-8")

    speeds: Any = traitlets.List(list(SPEEDS)).tag(sync=True)
    speed = traitlets.Int().tag(sync=True)


def describe_controls(
    variant: str,
    uploads: Uploads,
    settings: Mapping[str, str] = DEFAULTS,
    used: Collection[str] = (),
) -> list[dict[str, Any]]:
    """The table of controls, for the browser. Those that a link has `used` are not folded away."""
    code = MENU.code(variant) if variant in MENU.titles() else {}
    uploaded = {control: {UPLOAD: upload.name} for control, upload in uploads.items()}
    sheets = {SHEETS[x]: sheets_in(uploads.get(x)) for x in SHEETS}
    more = uploaded | {
        "variant": MENU.titles(),
        "rival": uploaded.get("network", {}) | {ORIGINAL: "the original, same network"},
        "rule": {OWN: name_of(code["rule"])} if "rule" in code else {},
        **{x: {"": "as is evident"} | {y: y for y in names} for x, names in sheets.items()},
    }
    menus, described = _column_menus(uploads, settings), []
    for name, control in CONTROLS.items():
        if name in sheets and not sheets[name]:
            continue
        options = control.options or ()
        options = dict(options) if isinstance(options, dict) else {one: one for one in options}
        words = (about(code) if name == "variant" else "") or control.about or SPECS[name].help
        if name == "strategies":
            words += f" {', '.join(MENU.classes())}."
            control = control._replace(
                suggestions=(*control.suggestions, *(f"GC,CD,{x}" for x in MENU.classes()))
            )
        is_needed = name in used or name in menus or name in sheets or (name == "nodes" and uploads)
        control = control._replace(about=words, folded=control.folded and not is_needed)
        described.append(
            _described(name, control, options | more.get(name, {})) | menus.get(name, {})
        )
        if name in ("variant", "strategies"):
            described += _settings(
                code if name == "variant" else with_strategies({}, settings[name])
            )
    return list({one["name"]: one for one in described}.values())


def _column_menus(uploads: Uploads, settings: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """For each control that names columns: the labels of its menus, and what they offer."""
    menus = {}
    if "network" in uploads and (found := columns_in(uploads["network"], settings["sheet"])):
        menus["columns"] = ["From", "To", "Strength"], found
        menus["time"] = ["Times"], found
        menus |= {"end": (["Ends"], found)} if settings["time"] else {}
    if "nodes" in uploads and (found := columns_in(uploads["nodes"], settings["nodes_sheet"])):
        menus["zealots"] = ["Marked in"], found
    return {x: {"menus": labels, "columns": list(y.items())} for x, (labels, y) in menus.items()}


def _settings(code: Mapping[Any, Any]) -> Iterator[dict[str, Any]]:
    for name, default in settings_of(code).items():
        words, slider = about_setting(code, name) or "A setting of your code.", None
        if bounds := range_of(code, name):
            slider = *bounds, 1 if isinstance(default, int) else (bounds[1] - bounds[0]) / 100
        control = Control(name, slider=slider, about=f"{words} By default {default}.")
        options = {"": "default"} | YES_OR_NO if isinstance(default, bool) else {}
        yield _described(SET + name, control, options) | {"hint": str(default)}


def _described(name: str, control: Control, options: dict[str, str]) -> dict[str, Any]:
    return control._asdict() | {"name": name, "options": list(options.items())}
