// The three live plots.

const DASHES = [[], [7, 4], [9, 3, 2, 3], [2, 3]];

// The smallest round number that is at least `value`.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((step) => step * power >= value)).toPrecision(2));
}

// Draws the frame of a plot, and returns a pen with the mapping from values to pixels.
function axes(canvas, title, xLabel, right, bottom, top, format = String) {
  const pen = freshPen(canvas);
  const box = { left: 38, right: canvas.clientWidth - 14, top: 26, bottom: canvas.clientHeight - 20 };
  const x = (value) => box.left + (value / right) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - bottom) / (top - bottom)) * (box.bottom - box.top);
  Object.assign(pen, { font: `600 13px ${FONT}`, textAlign: "left", textBaseline: "middle", fillStyle: INK });
  pen.fillText(title, 2, 10, canvas.clientWidth - 4);
  Object.assign(pen, { font: `12px ${FONT}`, textAlign: "right" });
  for (const value of [0, top / 2, top]) {
    pen.fillStyle = "#e1e6eb";
    pen.fillRect(box.left, y(value), box.right - box.left, 1);
    pen.fillStyle = "#55616e";
    pen.fillText(format(value), box.left - 4, y(value));
  }
  pen.fillText(right, box.right + 10, box.bottom + 12);
  pen.textAlign = "center";
  pen.fillText(0, box.left, box.bottom + 12);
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

function drawCourses(canvas, title, strategies, rounds, courses, top, marks = [], format = String) {
  const right = roundUp(Math.max(100, rounds.at(-1) ?? 0));
  const { pen, x, y } = axes(canvas, title, "round", right, 0, top, format);
  drawMarks(pen, marks.map(([round, label]) => [x(round), label]), y(top), y(0), x(right));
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
  });
  pen.setLineDash([]);
}

// Mean payoff for each degree and strategy, as in the paper's Figure 2. The axis only grows.
function drawPayoffs(canvas, staticData, frame, range) {
  const groups = new Map();
  if (frame.round) {
    frame.played.forEach((code, node) => {
      const key = `${code} ${staticData.degrees[node]}`;
      if (!groups.has(key)) groups.set(key, { code, degree: staticData.degrees[node], sum: 0, count: 0 });
      groups.get(key).sum += frame.payoff[node];
      groups.get(key).count += 1;
    });
  }
  const points = [...groups.values()].map((group) => ({ ...group, mean: group.sum / group.count }));
  range.top = roundUp(Math.max(range.top, ...points.map((point) => point.mean)));
  range.bottom = Math.min(range.bottom, ...points.map((point) => point.mean));
  const right = roundUp(1.01 * Math.max(...staticData.degrees));
  const { pen, x, y } = axes(canvas, "Payoff against degree", "degree", right, range.bottom, range.top);
  for (const { code, degree, mean } of points) fillShape(pen, staticData.strategies[code], x(degree), y(mean), 3.3);
}

function drawPlots([shares, degrees, payoffs], staticData, frame, range) {
  const percent = (value) => `${100 * value}%`;
  drawCourses(shares, "Share of the players", staticData.strategies, frame.rounds, frame.fractions, 1, frame.marks, percent);
  const top = roundUp(1.1 * Math.max(2, ...frame.degrees.flat()));
  drawCourses(degrees, "Mean degree", staticData.strategies, frame.rounds, frame.degrees, top);
  drawPayoffs(payoffs, staticData, frame, range);
}
