// The panel of settings. `make` comes from ../widget/shapes.js.

// A button for a file. Whatever passes the limit is cut off; the server then refuses it.
function uploader(model, { name: control, uploads: words }) {
  const input = make("input", { type: "file", id: control === "network" ? "setting-upload" : `setting-upload-${control}` });
  input.onchange = () => {
    const [file] = input.files;
    if (!file) return;
    const reader = new FileReader();
    reader.onload = () => {
      const count = (model.get("upload").count ?? 0) + 1;
      model.set("upload", { control, name: file.name, content: reader.result.split(",")[1] ?? "", count });
      model.save_changes();
      input.value = ""; // so that the same file, mended, can be chosen again
    };
    reader.readAsDataURL(file.slice(0, model.get("upload_limit") + 1));
  };
  return make("label", { class: "upload" }, words, input);
}

function field(control, report, model) {
  const id = `setting-${control.name}`;
  const linked = { id, "aria-describedby": `${id}-error ${id}-about` };
  const input = control.options.length
    ? make("select", linked, ...control.options.map(([value, words]) => new Option(words, value)))
    : make("input", { ...linked, type: "text", placeholder: control.hint ?? "default", autocomplete: "off", spellcheck: "false" });
  let shown, said, isTyping;
  let arrows = 0; // presses in a row, which Undo takes back together
  input.oninput = () => (isTyping = true);
  input.onchange = () => {
    isTyping = false;
    report(control.name, (shown = input.value), arrows > 1);
  };
  input.onblur = () => {
    isTyping = false;
    input.value = shown;
  };
  const row = make("div", { class: "field", "data-name": control.name }, make("label", { for: id }, control.label), input);
  row.onkeydown = ({ key }) => (arrows = /^(Arrow|Page)/.test(key) ? arrows + 1 : 0);
  row.onpointerdown = () => (arrows = 0);
  row.addEventListener("focusout", () => (arrows = 0));

  const menus = (control.menus ?? []).map((label) => {
    const options = control.columns.map(([value, words]) => new Option(words, value));
    return make("select", { "aria-label": `${label} column` }, new Option(`${label}…`, ""), ...options);
  });
  for (const menu of menus) {
    menu.onchange = () => {
      const chosen = menus.map((one) => one.value);
      if (chosen.length > 1 && !chosen[0] !== !chosen[1]) return; // the other end is yet to come
      input.value = chosen.filter(Boolean).join(",");
      input.onchange();
    };
  }
  if (menus.length) row.append(make("div", { class: "menus" }, ...menus));

  let slider = null;
  if (control.slider) {
    const [min, max, step] = control.slider;
    slider = make("input", { type: "range", min, max, step, "aria-label": `${control.label}, slider` });
    onSlide(slider, () => (input.value = slider.value), input.onchange);
    row.append(slider);
  }
  if (control.suggestions.length) {
    input.setAttribute("list", `${id}-list`);
    row.append(make("datalist", { id: `${id}-list` }, ...control.suggestions.map((text) => new Option(text))));
  }
  if (control.uploads) row.append(uploader(model, control));
  const error = make("div", { id: `${id}-error`, class: "problem", role: "alert" });
  row.append(error, make("div", { id: `${id}-about`, class: "about" }, control.about));

  function update(text, message = "", isFixed = false) {
    if (text !== shown && !isTyping) input.value = text;
    if (text !== shown) menus.forEach((menu, place) => (menu.selectedIndex = Math.max(0, [...menu.options].findIndex((one) => one.value === (text.split(",")[place] ?? "")))));
    shown = text;
    input.disabled = isFixed;
    if (slider) Object.assign(slider, { value: input.value || control.hint, disabled: isFixed });
    error.textContent = message;
    input.setAttribute("aria-invalid", Boolean(message));
    if (message && message !== said) {
      row.closest("details")?.setAttribute("open", "");
      row.scrollIntoView({ block: "nearest" });
    }
    said = message;
  }
  return { ...control, row, update };
}

export default {
  render({ model, el }) {
    let fields = [];
    function report(name, text, continues = false) {
      model.set("edit", { name, text, continues, count: (model.get("edit").count ?? 0) + 1 });
      model.save_changes();
    }
    function update() {
      const [settings, errors, fixed] = ["settings", "errors", "fixed"].map((name) => model.get(name));
      for (const one of fields) one.update(fixed[one.name] ?? settings[one.name] ?? "", errors[one.name], one.name in fixed);
      history.replaceState(history.state, "", `?${model.get("query")}`);
    }
    function build() {
      const [focused, wasOpen] = [el.contains(document.activeElement) && document.activeElement.id, el.querySelector("details")?.open];
      fields = model.get("controls").map((control) => field(control, report, model));
      const rows = (folded) => fields.filter((one) => one.folded === folded).map((one) => one.row);
      el.replaceChildren(...rows(false), make("details", {}, make("summary", {}, "More settings"), ...rows(true)));
      el.querySelector("details").open = Boolean(wasOpen);
      el.querySelector("summary").onclick = (event) => {
        if (!el.closest(".everything")) event.preventDefault(); // The first press brings the usual ones.
        report("everything", "");
      };
      if (focused) document.getElementById(focused)?.focus();
      update();
    }
    model.on("change:controls", build);
    model.on("change:settings change:errors change:fixed change:query", update);
    build();
  },
};
