// The live plots.

const MEASURE_COLOURS = [INK, "#009E73", "#CC79A7", "#D55E00"];
const DASHES = [[], [7, 4], [9, 3, 2, 3], [2, 3]];

// The smallest round number that is at least `value`.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value)).toPrecision(2));
}

// Draws the frame of a plot, and returns a pen with the mapping from values to pixels.
function axes(canvas, title, xLabel, right, bottom, top, format = String, left = 0, hasEnds = true) {
  const pen = freshPen(canvas);
  const box = { left: 38, right: canvas.clientWidth - 14, top: 26, bottom: canvas.clientHeight - 20 };
  const x = (value) => box.left + ((value - left) / (right - left)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - bottom) / (top - bottom)) * (box.bottom - box.top);
  Object.assign(pen, { font: `600 13px ${FONT}`, textAlign: "left", textBaseline: "middle", fillStyle: INK });
  pen.fillText(title, 2, 10, canvas.clientWidth - 4);
  Object.assign(pen, { font: `12px ${FONT}`, textAlign: "right" });
  for (const value of bottom < -top / 4 ? [bottom, 0, top] : [0, top / 2, top]) {
    pen.fillStyle = "#e1e6eb";
    pen.fillRect(box.left, y(value), box.right - box.left, 1);
    pen.fillStyle = "#55616e";
    pen.fillText(format(value), box.left - 4, y(value));
  }
  if (hasEnds) pen.fillText(right, box.right + 10, box.bottom + 12);
  pen.textAlign = "center";
  if (hasEnds) pen.fillText(left, box.left, box.bottom + 12);
  pen.fillText(xLabel, (box.left + box.right) / 2 - 4, box.bottom + 12);
  return { pen, x, y };
}

// A line at each change. Labels take turns on three rows, and give way where even those are full.
function drawMarks(pen, marks, top, bottom, right) {
  const ends = [-Infinity, -Infinity, -Infinity];
  Object.assign(pen, { font: `11px ${FONT}`, textAlign: "left", fillStyle: "#8a6100" });
  for (const [x, label] of marks) {
    pen.fillRect(x, top, 1, bottom - top);
    const width = pen.measureText(label).width;
    const left = x + width + 3 > right + 12 ? x - width - 3 : x + 3;
    const row = ends.findIndex((end) => end < left);
    if (row < 0) continue;
    pen.fillText(label, left, top + 14 + 12 * row);
    ends[row] = left + width;
  }
}

function drawCourses(canvas, title, strategies, rounds, courses, [bottom, top], marks = [], format = String) {
  const right = roundUp(Math.max(100, rounds.at(-1) ?? 0));
  const { pen, x, y } = axes(canvas, title, "round", right, bottom, top, format);
  drawMarks(pen, marks.map(([round, label]) => [x(round), label]), y(top), y(bottom), x(right));
  courses.forEach((course, code) => {
    Object.assign(pen, { strokeStyle: strategies[code].colour, lineWidth: 2.2 });
    pen.setLineDash(DASHES[code % DASHES.length]);
    pen.beginPath();
    course.forEach((value, i) => {
      if (value === null) return; // a strategy that has died out has no mean
      pen[i && course[i - 1] !== null ? "lineTo" : "moveTo"](x(rounds[i]), y(value));
    });
    pen.stroke();
    if ((course.at(-1) ?? null) !== null) fillShape(pen, strategies[code], x(rounds.at(-1)), y(course.at(-1)), 3.3);
    if (strategies[code].label && (course.at(-1) ?? null) !== null) {
      Object.assign(pen, { font: `600 12px ${FONT}`, textAlign: "left" });
      pen.fillText(strategies[code].label, x(rounds.at(-1)) + 5, y(course.at(-1)) - 6);
    }
  });
  pen.setLineDash([]);
}

function drawShares(canvas, { strategies }, rounds, courses, marks) {
  drawCourses(canvas, "Share of the players", strategies, rounds, courses, [0, 1], marks, (share) => `${100 * share}%`);
}

// The shares of three strategies as a path. At a corner, everybody plays that one.
function drawTriangle(canvas, { strategies }, courses) {
  const pen = freshPen(canvas);
  const side = Math.max(10, Math.min(canvas.clientWidth - 24, (canvas.clientHeight - 56) / 0.866));
  const [middle, bottom] = [canvas.clientWidth / 2, 38 + 0.866 * side];
  const corners = [[middle, 38], [middle - side / 2, bottom], [middle + side / 2, bottom]];
  const at = (place) => [0, 1].map((axis) => corners.reduce((sum, corner, code) => sum + corner[axis] * courses[code].at(place), 0));
  Object.assign(pen, { strokeStyle: "#aab4be", lineWidth: 1, font: `600 12px ${FONT}`, textBaseline: "middle" });
  pen.beginPath();
  for (const corner of corners) pen.lineTo(...corner);
  pen.closePath();
  pen.stroke();
  strategies.forEach(({ name, colour }, code) => {
    Object.assign(pen, { fillStyle: colour, textAlign: ["center", "left", "right"][code] });
    pen.fillText(name, corners[code][0] + [0, -10, 10][code], corners[code][1] + (code ? 10 : -9));
  });
  if (!courses[0].length) return;
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
  pen.beginPath();
  courses[0].forEach((_, place) => pen.lineTo(...at(place)));
  pen.stroke();
  fillShape(pen, { shape: "o", colour: INK }, ...at(-1), 3.5);
}

// Measures, by name, on a scale that holds them all. `least` is a value that it must reach.
function drawMeasures(canvas, title, rounds, courses, marks = [], least = 0) {
  const names = Object.keys(courses);
  const values = Object.values(courses).flat();
  const [low, high] = [Math.min(0, ...values), Math.max(least, ...values)];
  const looks = names.map((name, place) => ({ shape: "o", colour: MEASURE_COLOURS[place % MEASURE_COLOURS.length], label: names.length > 1 && name }));
  drawCourses(canvas, title, looks, rounds, Object.values(courses), [low && -roundUp(-low), high ? roundUp(high) : +!low], marks);
}

function drawTraits(canvas, { traits }, rounds, measured, marks) {
  const courses = Object.fromEntries(traits.map((name) => [name, measured[`${name}_mean`] ?? []]));
  drawMeasures(canvas, `Mean of ${traits.join(", ")}`, rounds, courses, marks, traits.some((name) => "pq".includes(name)) ? 1 : 0);
}

// Every player as a dot in the square of two traits, and the path that their mean has taken.
function drawCloud(canvas, { traits, bounds }, columns, colours, measured) {
  const [across, up] = traits.every((name) => name === "p" || name === "q") ? ["p", "q"] : [...new Set([...traits, "p"])].slice(0, 2);
  const [[left, right], [bottom, top]] = [bounds[across], bounds[up]];
  const { pen, x, y } = axes(canvas, `Players' ${up} against ${across}`, across, right, Math.min(0, bottom), top, String, Math.min(0, left));
  pen.globalAlpha = 0.6;
  (columns[across] ?? []).forEach((value, node) => {
    pen.fillStyle = colours?.[node] ?? GROUP_COLOURS[0];
    pen.fillRect(x(+value) - 1.5, y(+columns[up][node]) - 1.5, 3, 3);
  });
  Object.assign(pen, { globalAlpha: 1, strokeStyle: INK, lineWidth: 1.2 });
  pen.beginPath();
  const [xs, ys] = [measured[`${across}_mean`] ?? [], measured[`${up}_mean`] ?? []];
  xs.forEach((value, place) => value !== null && (ys[place] ?? null) !== null && pen.lineTo(x(value), y(ys[place])));
  pen.stroke();
}

// Mean payoff for each degree and strategy, as in the paper's Figure 2. In play the axis only grows.
function drawPayoffs(canvas, staticData, frame, range) {
  const groups = new Map();
  if (frame.round) {
    frame.played.forEach((code, node) => {
      const key = `${code} ${frame.degree[node]}`;
      if (!groups.has(key)) groups.set(key, { code, degree: frame.degree[node], sum: 0, count: 0 });
      groups.get(key).sum += frame.payoff[node];
      groups.get(key).count += 1;
    });
  }
  const points = [...groups.values()].map((group) => ({ ...group, mean: group.sum / group.count }));
  range.top = roundUp(Math.max(range.top, ...points.map((point) => point.mean)));
  canvas.dataset.top = range.top; // for tests
  range.bottom = Math.min(range.bottom, ...points.map((point) => Math.floor(point.mean)));
  const right = roundUp(1.01 * Math.max(1, ...frame.degree));
  const title = `${frame.average ? "Summed payoff" : "Payoff"} against degree`;
  const { pen, x, y } = axes(canvas, title, "degree", right, range.bottom, range.top);
  for (const { code, degree, mean } of points) fillShape(pen, staticData.strategies[code], x(degree), y(mean), 3.3);
}
