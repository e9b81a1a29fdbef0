// The form for a question, and the tally of its runs. It is joined to ../widget/shapes.js and plots.js.

const SIDE_COLOURS = ["#0072B2", "#1c2733"];
const EARLIER_COLOURS = ["#9cc7e0", "#aab4be"];
const percent = (value) => `${Math.round(100 * value)}%`;
const brief = (value) => String(+value.toPrecision(3));
const range = ([, low, high], format) => `95% interval ${format(low)} to ${format(high)}`;
const markOf = (side, colours) => ({ shape: side ? "s" : "o", colour: colours[side] });

function drawHistogram(canvas, { outcome, strategy, sides, span }, colours) {
  const points = sides.map((side) => side.points[0]);
  const top = 2 * Math.ceil(roundUp(1.15 * Math.max(8, ...points.flatMap((point) => point.bins ?? []))) / 2);
  const scale = strategy ? 100 : 1;
  const [left, right] = span.map((value) => +(scale * value).toPrecision(3));
  const { pen, x, y } = axes(canvas, "How the runs end", `${outcome}${strategy ? ", %" : ""}`, right, 0, top, String, left);
  points.forEach(({ bins, mean }, side) => {
    if (!bins) return;
    const each = (x(right) - x(left)) / bins.length;
    const width = (each - 4) / sides.length;
    pen.fillStyle = colours[side];
    bins.forEach((count, bin) => pen.fillRect(x(left) + each * bin + 2 + side * width, y(count), width, y(0) - y(count)));
    const [level, [middle, low, high]] = [y(top) + 4 + 9 * side, mean.map((value) => x(scale * value))];
    pen.fillRect(low, level - 1, high - low, 2);
    fillShape(pen, markOf(side, colours), middle, level, 4);
  });
}

// `answers` are about the same outcome and setting, each with its colours; the last is on top.
function drawCurves(canvas, answers) {
  const [{ outcome, strategy, against }] = answers.at(-1);
  const every = answers.flatMap(([{ sides }]) => sides.flatMap((side) => side.points));
  const labels = [...new Set(every.map((point) => point.label).filter(Boolean))];
  const areNumbers = labels.length > 1 && labels.every((label) => Number.isFinite(+label));
  const at = (label) => (areNumbers ? +label : labels.indexOf(label));
  const [left, right] = areNumbers ? [Math.min(...labels), Math.max(...labels)] : [-0.5, labels.length - 0.5];
  const values = every.flatMap((point) => point.mean ?? []);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const [bottom, top] = strategy ? [0, 1] : [low && -roundUp(-low), high ? roundUp(high) : +!low];
  const { pen, x, y } = axes(canvas, `${outcome} against ${against}`, "", right, bottom, top, strategy ? percent : brief, left, false);
  let free = -Infinity;
  for (const label of labels.toSorted((one, other) => at(one) - at(other))) {
    const room = areNumbers ? Infinity : x(1) - x(0) - 4;
    const half = Math.min(pen.measureText(label).width, room) / 2;
    if (x(at(label)) - half < free) continue;
    pen.fillText(label, x(at(label)), y(bottom) + 12, 2 * half);
    free = x(at(label)) + half + 3;
  }
  for (const [{ sides }, colours] of answers) {
    sides.forEach(({ points }, side) => {
      // A side that lacks the setting has one point, which holds at every value.
      const spread = points[0].label ? points : labels.map((label) => ({ ...points[0], label }));
      const known = spread.filter((point) => point.runs).toSorted((one, other) => at(one.label) - at(other.label));
      Object.assign(pen, { strokeStyle: colours[side], lineWidth: 2 });
      pen.beginPath();
      for (const { label, mean } of areNumbers ? known : []) pen.lineTo(x(at(label)) + 3 * side, y(mean[0]));
      pen.stroke();
      for (const { label, mean } of known) {
        fillShape(pen, markOf(side, colours), x(at(label)) + 3 * side, y(mean[0]), 3.5);
        pen.fillRect(x(at(label)) + 3 * side - 0.5, y(mean[2]), 1, y(mean[1]) - y(mean[2]));
      }
    });
  }
}

function inWords({ title, points: [point] }, side, { strategy, outcome, against }, colours) {
  const mark = make("span", { style: `color: ${colours[side]}` }, side ? "■ " : "● ");
  const found = against || !point.runs ? "" : strategy ?
    `: ${strategy} wins ${point.wins[0]} of ${point.runs} runs (${range(point.wins, percent)}). ` +
    `Its mean share is ${percent(point.mean[0])} (${range(point.mean, percent)}).` :
    `: ${outcome} is ${brief(point.mean[0])} on average (${range(point.mean, brief)}).`;
  return make("div", {}, mark, make("b", {}, title), found);
}

function inCode({ command }, side) {
  const words = command.split(/(?<= )/).map((word) => make("span", {}, word));
  return make("code", { style: `border-left: 3px solid ${SIDE_COLOURS[side]}` }, ...words);
}

function questionForm(model) {
  const fields = {
    outcome: make("select", { "aria-label": "Outcome" }),
    against: make("select", { "aria-label": "Against" }),
    values: make("input", { type: "text", "aria-label": "Values", title: "A list, or start:stop:step", size: 16 }),
    runs: make("input", { type: "text", "aria-label": "Runs", inputmode: "numeric", size: 4 }),
  };
  const ask = make("button", { class: "v-btn lit" }, "Ask");
  const form = make("form", { class: "buttons" }, fields.outcome, "against", fields.against, fields.values, make("label", {}, fields.runs, " runs each"), ask);
  form.onsubmit = (event) => {
    event.preventDefault();
    model.send(Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.value])));
  };
  fields.against.onchange = () => {
    fields.values.value = model.get("menus").settings.find(([name]) => name === fields.against.value)?.[2] ?? "";
    fields.values.hidden = !fields.against.value;
    if (["200", "20"].includes(fields.runs.value)) fields.runs.value = fields.against.value ? 20 : 200;
  };
  function fill(question = {}) {
    const { outcomes = [], settings = [] } = model.get("menus");
    for (const [name, options] of [["outcome", outcomes], ["against", [["", "nothing"], ...settings]]]) {
      const chosen = question[name] ?? fields[name].value;
      fields[name].replaceChildren(...options.map(([value, words]) => new Option(words, value, false, value === chosen)));
    }
    for (const name of ["values", "runs"]) fields[name].value = question[name] ?? fields[name].value;
    fields.values.hidden = !fields.against.value;
  }
  return { form, fill };
}

export default {
  render({ model, el }) {
    const [canvas, earlier] = ["Tally of the runs", "The answer before"].map((name) => make("canvas", { role: "img", "aria-label": name }));
    const plots = [canvas, earlier].map((one) => make("div", { class: "tally-plot" }, one));
    const [words, problem] = [make("div", { class: "tally-words" }), make("div", { class: "problem", role: "alert" })];
    const { form, fill } = questionForm(model);
    const asFile = (text) => `data:text/plain;charset=utf-8,${encodeURIComponent(text)}`;
    const downloads = {
      Table: () => save("answer.csv", asFile(model.get("data").table)),
      Picture: () => save("answer.png", canvas.toDataURL("image/png")),
      "study.toml": () => model.get("data").sides.forEach(({ config }, side) => save(side ? "study-2.toml" : "study.toml", asFile(config))),
    };
    for (const [name, onclick] of Object.entries(downloads)) {
      form.append(Object.assign(make("button", { type: "button", class: "v-btn", "aria-label": `Download the answer's ${name.toLowerCase()}` }, `↓ ${name}`), { onclick }));
    }
    el.append(form, problem, make("div", { class: "tally" }, ...plots, words));
    function draw() {
      const [data, before, stale] = ["data", "before", "stale"].map((name) => model.get(name));
      const note = data.sides.length && !stale ? ` Each is a fresh run of this setting${data.changed ? ", with its changes" : ""}.` : "";
      el.classList.toggle("tally-stale", Boolean(stale));
      problem.textContent = model.get("problem");
      const last = before.sides ? [
        make("div", { class: "tally-before" }, `Before, in pale: ${before.outcome}${before.had ? `, with ${before.had}` : ""}.`,
          ...before.sides.map((side, place) => inWords(side, place, before, EARLIER_COLOURS))),
      ] : [];
      words.replaceChildren(
        ...[stale, data.leftOut].filter(Boolean).map((text) => make("div", { class: "note" }, text)),
        make("div", { class: "tally-status" }, data.status, note),
        ...data.sides.map((side, place) => inWords(side, place, data, SIDE_COLOURS)),
        ...last,
        ...data.sides.map(inCode),
      );
      const isAlike = data.against && before.against === data.against && before.outcome === data.outcome;
      plots[1].hidden = !before.sides || isAlike;
      const plot = (on, answers) => on.clientWidth && (answers[0][0].against ? drawCurves(on, answers) : drawHistogram(on, ...answers[0]));
      if (data.sides.length) plot(canvas, [...(isAlike ? [[before, EARLIER_COLOURS]] : []), [data, SIDE_COLOURS]]);
      if (!plots[1].hidden) plot(earlier, [[before, EARLIER_COLOURS]]);
    }
    model.on("change:data change:before change:stale change:problem", draw);
    model.on("change:menus", () => fill(form.querySelector("option:checked[value]:not([value=''])") ? {} : model.get("data").question));
    model.on("change:data", () => model.get("data").fresh && (fill(model.get("data").question), reveal(el)));
    fill(model.get("data").question);
    draw();
    setTimeout(() => reveal(el), 50);
    const sizes = new ResizeObserver(draw);
    sizes.observe(canvas);
    return () => sizes.disconnect();
  },
};
