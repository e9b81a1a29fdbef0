// The tally of repeats. It is joined to ../widget/shapes.js and plots.js.

const SIDE_COLOURS = ["#0072B2", "#1c2733"];
const percent = (value) => `${Math.round(100 * value)}%`;
const range = ([, low, high]) => `95% interval ${percent(low)} to ${percent(high)}`;

function drawHistogram(canvas, { strategy, sides }) {
  const points = sides.map((side) => side.points[0]);
  const top = 2 * Math.ceil(roundUp(1.15 * Math.max(8, ...points.flatMap((point) => point.bins ?? []))) / 2);
  const { pen, x, y } = axes(canvas, "How the runs end", `final share of ${strategy}, %`, 100, 0, top);
  points.forEach(({ bins, mean }, side) => {
    if (!bins) return;
    const width = (x(100 / bins.length) - x(0) - 4) / sides.length;
    pen.fillStyle = SIDE_COLOURS[side];
    bins.forEach((count, bin) => pen.fillRect(x((100 * bin) / bins.length) + 2 + side * width, y(count), width, y(0) - y(count)));
    const level = y(top) + 4 + 9 * side;
    pen.fillRect(x(100 * mean[1]), level - 1, x(100 * mean[2]) - x(100 * mean[1]), 2);
    fillShape(pen, { shape: side ? "s" : "o", colour: SIDE_COLOURS[side] }, x(100 * mean[0]), level, 4);
  });
}

function drawCurves(canvas, { strategy, sides }) {
  const { pen, x, y } = axes(canvas, `Mean final share of ${strategy}`, "", 10, 0, 1, percent);
  for (const b of [2, 4, 6, 8]) pen.fillText(b === 2 ? "b = 2" : b, x(b), y(0) + 12);
  sides.forEach(({ points }, side) => {
    const [known, colour] = [points.filter((point) => point.runs), SIDE_COLOURS[side]];
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    pen.beginPath();
    for (const { b, mean } of known) pen.lineTo(x(b) + 3 * side, y(mean[0]));
    pen.stroke();
    for (const { b, mean } of known) {
      fillShape(pen, { shape: side ? "s" : "o", colour }, x(b) + 3 * side, y(mean[0]), 3.5);
      pen.fillRect(x(b) + 3 * side - 0.5, y(mean[2]), 1, y(mean[1]) - y(mean[2]));
    }
  });
}

function inWords({ title, points: [point] }, side, { strategy, curve }) {
  const name = make("b", { style: `color: ${SIDE_COLOURS[side]}` }, `${side ? "■" : "●"} ${title}`);
  const found = curve || !point.runs ? "" :
    `: ${strategy} wins ${point.wins[0]} of ${point.runs} runs (${range(point.wins)}). ` +
    `Its mean share is ${percent(point.mean[0])} (${range(point.mean)}).`;
  return make("div", {}, name, found);
}

function inCode({ command }, side) {
  const words = command.split(/(?<= )/).map((word) => make("span", {}, word));
  return make("code", { style: `border-left: 3px solid ${SIDE_COLOURS[side]}` }, ...words);
}

export default {
  render({ model, el }) {
    const canvas = make("canvas", { role: "img", "aria-label": "Tally of the runs" });
    const words = make("div", { class: "tally-words" });
    el.classList.add("tally");
    el.append(make("div", { class: "tally-plot" }, canvas), words);
    function draw() {
      const [data, stale] = [model.get("data"), model.get("stale")];
      const note = data.sides.length && !stale ? " Each is a fresh run of this setting, without painting." : "";
      el.classList.toggle("tally-stale", Boolean(stale));
      words.replaceChildren(
        ...(stale ? [make("div", { class: "note" }, stale)] : []),
        make("div", { class: "tally-status" }, data.status, note),
        ...data.sides.map((side, place) => inWords(side, place, data)),
        ...data.sides.map(inCode),
      );
      if (canvas.clientWidth) (data.curve ? drawCurves : drawHistogram)(canvas, data);
    }
    model.on("change:data change:stale", draw);
    model.on("change:data", () => model.get("data").fresh && reveal(el));
    draw();
    setTimeout(() => reveal(el), 50);
    const sizes = new ResizeObserver(draw);
    sizes.observe(canvas);
    return () => sizes.disconnect();
  },
};
