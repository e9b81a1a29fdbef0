"""The panel of settings: plain HTML controls, which also keep the URL up to date."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets

from upstream.inputs.loading import name_of
from upstream.model.parameters import SPECS

from ..widget.static_data import scripts
from .controls import CONTROLS, MAX_UPLOAD, ORIGINAL, OWN, SET, UPLOAD, YES_OR_NO, Control
from .settings import Uploads
from .variants import MENU, about, about_setting, settings_of


class Panel(anywidget.AnyWidget):
    """Shows `settings`, and reports each change as `edit`, and each file as `upload`."""

    _esm = scripts("shapes.js") + Path(__file__).with_name("panel.js").read_text("utf-8")

    controls: Any = traitlets.List().tag(sync=True)
    settings = traitlets.Dict().tag(sync=True)
    errors = traitlets.Dict().tag(sync=True)  # by control
    query = traitlets.Unicode().tag(sync=True)
    edit = traitlets.Dict().tag(sync=True)  # name, text, and a count so that repeats are heard
    upload = traitlets.Dict().tag(sync=True, echo_update=False)  # the content is in base 64
    upload_limit = traitlets.Int(MAX_UPLOAD).tag(sync=True)


def describe_controls(variant: str, uploads: Uploads) -> list[dict[str, Any]]:
    """The table of controls, for the browser."""
    code = MENU.code(variant) if variant in MENU.titles() else {}
    uploaded = {control: {UPLOAD: upload.name} for control, upload in uploads.items()}
    more = uploaded | {
        "variant": MENU.titles(),
        "rival": uploaded.get("network", {}) | {ORIGINAL: "the original, same network"},
        "rule": {OWN: name_of(code["rule"])} if "rule" in code else {},
    }
    described = []
    for name, control in CONTROLS.items():
        options = control.options or ()
        options = dict(options) if isinstance(options, dict) else {one: one for one in options}
        words = about(code) if name == "variant" else ""
        words = words or control.about or SPECS[name].help
        described.append(
            _described(name, control._replace(about=words), options | more.get(name, {}))
        )
        for own, default in settings_of(code).items() if name == "variant" else ():
            words = about_setting(code, own) or "A setting of the variant."
            control = Control(own, about=f"{words} By default {default}.")
            options = {"": "default"} | YES_OR_NO if isinstance(default, bool) else {}
            described.append(_described(SET + own, control, options) | {"hint": str(default)})
    return described


def _described(name: str, control: Control, options: dict[str, str]) -> dict[str, Any]:
    return control._asdict() | {"name": name, "options": list(options.items())}
