"""The panel of settings: plain HTML controls, which also keep the URL up to date."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets

from upstream.model.parameters import SPECS

from ..widget import view
from .settings import CONTROLS, MAX_UPLOAD, UPLOAD


class Panel(anywidget.AnyWidget):
    """Shows `settings`, and reports each change as `edit`, and each file as `upload`."""

    _esm = "\n".join(
        path.read_text(encoding="utf-8")
        for path in (view.HERE / "shapes.js", Path(__file__).with_name("panel.js"))
    )

    controls: Any = traitlets.List().tag(sync=True)
    settings = traitlets.Dict().tag(sync=True)
    errors = traitlets.Dict().tag(sync=True)  # by control
    query = traitlets.Unicode().tag(sync=True)
    edit = traitlets.Dict().tag(sync=True)  # name, text, and a count so that repeats are heard
    upload = traitlets.Dict().tag(sync=True)  # name, the content in base 64, and a count
    upload_limit = traitlets.Int(MAX_UPLOAD).tag(sync=True)


def describe_controls(upload: str | None = None) -> list[dict[str, Any]]:
    """The table of controls, for the browser. `upload` names an uploaded network."""
    described = []
    for name, control in CONTROLS.items():
        options = control.options or ()
        options = dict(options) if isinstance(options, dict) else {one: one for one in options}
        if upload and name in ("network", "rival"):
            options[UPLOAD] = upload
        about = control.about or SPECS[name].metadata["help"]
        described.append(
            control._asdict() | {"name": name, "about": about, "options": list(options.items())}
        )
    return described
