// The picture of the network: edges when they change, players every frame, and a story's scenes.

const HOP_MILLISECONDS = 650;
const MOST_NAMED = 60; // players, whose names are then written on the picture
const BACKDROP_MILLISECONDS = 100; // between two drawings of all edges, which take long

class NetworkPicture {
  constructor(canvas) {
    Object.assign(this, { canvas, backdrop: make("canvas"), arrangedAt: -Infinity, relaxedAt: -Infinity });
  }

  begin(staticData) {
    Object.assign(this, { staticData, ties: new Ties(staticData), zealots: new Set(staticData.zealots), stale: true });
  }

  setTies(ties) {
    this.ties.set(ties);
    this.behind = true;
  }

  // Whether it will look different in a moment, even without a new frame.
  get moving() {
    return this.behind || this.ties.steps > 0 || this.ties.fading.length > 0;
  }

  get kind() {
    return this.ties.moved ? "free" : this.staticData.kind;
  }

  // Place the players and draw the edges.
  arrange() {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const { places, edges, widths, degrees } = this.ties;
    const n = places.length;
    const half = Math.max(20, Math.min(width, height) / 2);
    const room = { ring: (3 * half) / n, lattice: (0.72 * half) / Math.sqrt(n) }[this.kind];
    this.unit = Math.max(1.6, Math.min(half / 16, room ?? (0.47 * half) / Math.sqrt(n)));
    const [tall, wide] = [height / 2, width / 2].map((side) => Math.max(1, side - 1.6 * this.unit - 4));
    const isRegular = ["ring", "lattice"].includes(this.staticData.kind);
    const [across, down] = [Math.min(wide, tall * (isRegular ? 1 : 1.25)), Math.min(tall, wide)];
    this.at = places.map(([x, y]) => [width / 2 + x * across, height / 2 + y * down]);
    Object.assign(this, { width, height, down, stale: false, behind: false, arrangedAt: performance.now() });
    this.meanDegree = degrees.reduce((a, b) => a + b) / n;

    const pen = freshPen(this.backdrop, width, height);
    pen.strokeStyle = `rgba(70, 90, 110, ${Math.min(0.4, 4.5 / Math.sqrt(edges.length))})`;
    for (const [edge, [from, to]] of edges.entries()) {
      pen.lineWidth = widths[edge] ?? 1;
      if (this.wraps(from, to)) continue;
      pen.beginPath();
      pen.moveTo(...this.at[from]);
      if (this.kind === "ring") pen.quadraticCurveTo(...this.waypoint(from, to), ...this.at[to]);
      else pen.lineTo(...this.at[to]);
      pen.stroke();
      if (this.staticData.directed) this.arrowhead(pen, from, to);
    }
  }

  // It stands two thirds of the way along, where no player covers it.
  arrowhead(pen, from, to) {
    const [start, middle, end] = [this.at[from], this.waypoint(from, to), this.at[to]];
    const [x, y] = [0, 1].map((axis) => (start[axis] + 4 * middle[axis] + 4 * end[axis]) / 9);
    const angle = Math.atan2(end[1] - start[1], end[0] - start[0]);
    const size = Math.max(4, Math.min(11, 0.9 * this.unit));
    pen.fillStyle = `rgba(70, 90, 110, ${this.ties.edges.length < 400 ? 0.8 : 0.3})`;
    pen.beginPath();
    pen.moveTo(x, y);
    for (const turn of [-0.35, 0.35]) pen.lineTo(x - size * Math.cos(angle + turn), y - size * Math.sin(angle + turn));
    pen.fill();
  }

  writeNames(pen) {
    const { names, kind } = this.staticData;
    if (kind !== "own" || names.length > MOST_NAMED) return;
    Object.assign(pen, { font: `${this.width < 420 ? 10 : 12}px ${FONT}`, textAlign: "center", textBaseline: "top" });
    Object.assign(pen, { fillStyle: INK, strokeStyle: "white", lineWidth: 3, lineJoin: "round" });
    names.forEach((name, node) => {
      const half = Math.min(pen.measureText(name).width, 140) / 2;
      const x = Math.min(Math.max(this.at[node][0], half), this.width - half);
      const y = Math.min(this.at[node][1] + this.r[node] + 1, this.height - 13);
      pen.strokeText(name, x, y, 140);
      pen.fillText(name, x, y, 140);
    });
  }

  span(from, to) {
    return Math.hypot(this.at[to][0] - this.at[from][0], this.at[to][1] - this.at[from][1]) / this.down;
  }

  // Such an edge of the lattice would cross the whole picture.
  wraps(from, to) {
    return this.kind === "lattice" && this.span(from, to) > 1.5;
  }

  // The point toward which an edge bends. On a ring, straight chords would hide each other.
  waypoint(from, to) {
    const bend = this.kind === "ring" ? Math.min(0.5, 0.9 * this.span(from, to)) : 0;
    const [x, y] = [0, 1].map((axis) => (this.at[from][axis] + this.at[to][axis]) / 2);
    return [x + bend * (this.width / 2 - x), y + bend * (this.height / 2 - y)];
  }

  // Area stands for degree, or for payoff.
  radii(frame, sizeBy) {
    if (sizeBy === "degree" || !frame.round) {
      return this.ties.degrees.map((k) => this.unit * Math.sqrt((k + 0.5) / (this.meanDegree + 0.5)));
    }
    const gains = frame.payoff.map((payoff) => Math.max(payoff, 0));
    const mean = gains.reduce((a, b) => a + b) / gains.length || 1;
    return gains.map((gain) => this.unit * Math.sqrt(0.12 + (0.88 * gain) / mean));
  }

  // `frame.codes` are the strategies, and `frame.colours` may replace their colours.
  draw(frame, sizeBy, chosen, elapsed) {
    const { scene, codes } = frame;
    const now = performance.now();
    const isDue = now - this.arrangedAt > BACKDROP_MILLISECONDS || this.ties.edges.length < 300;
    if (this.ties.steps > 0 && isDue && now - this.relaxedAt > BACKDROP_MILLISECONDS) {
      this.ties.relax();
      Object.assign(this, { behind: true, relaxedAt: now });
    }
    if (this.stale || (this.behind && isDue)) this.arrange();
    const pen = freshPen(this.canvas);
    this.colours = frame.colours;
    this.r = this.radii(frame, sizeBy).map((r) => Math.min(r, this.height / 9));
    pen.globalAlpha = scene ? 0.28 : 1;
    pen.drawImage(this.backdrop, 0, 0, this.width, this.height);
    for (const { edge, added, left } of this.ties.fadingAt(now)) {
      this.line(pen, ...edge, 1, `rgba(${added ? "0, 158, 115" : "213, 94, 0"}, ${left * (added ? 1 : 0.6)})`);
    }
    codes.forEach((code, node) => this.player(pen, node, code));
    this.writeNames(pen);
    pen.globalAlpha = 1;
    for (const node of scene ? [] : (frame.pointed ?? [])) this.ring(pen, node, "#e69f00", 3);
    if (scene) this.tell(pen, scene, codes, Math.min(1, elapsed / HOP_MILLISECONDS));
    if (chosen !== null) this.single(pen, chosen, codes, !scene);
  }

  player(pen, node, code) {
    fillShape(pen, this.staticData.strategies[code], ...this.at[node], this.r[node], this.colours?.[node]);
    if (!this.zealots.has(node)) return;
    Object.assign(pen, { strokeStyle: INK, lineWidth: Math.max(1.5, 0.25 * this.r[node]) });
    pen.stroke();
  }

  single(pen, node, codes, withLinks) {
    const links = withLinks ? this.ties.edges.filter((edge) => edge.includes(node)) : [];
    for (const [from, to] of links) this.line(pen, from, to, 1, "rgba(28, 39, 51, 0.55)");
    this.player(pen, node, codes[node]);
    this.ring(pen, node);
  }

  tell(pen, scene, codes, progress) {
    for (const [from, to] of scene.links) this.line(pen, from, to, 2, "rgba(28, 39, 51, 0.45)");
    for (const node of scene.cast) this.player(pen, node, codes[node]);
    if (scene.focus !== null) this.ring(pen, scene.focus);
    if (scene.arrow) this.arrow(pen, ...scene.arrow, progress);
    for (const [node, text, late] of scene.tags) if (!late || progress === 1) this.tag(pen, node, text);
  }

  line(pen, from, to, width, colour) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    pen.moveTo(...this.at[from]);
    pen.lineTo(...this.at[to]);
    pen.stroke();
  }

  ring(pen, node, strokeStyle = INK, lineWidth = 2) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.beginPath();
    pen.arc(...this.at[node], 1.3 * this.r[node] + 3, 0, 2 * Math.PI);
    pen.stroke();
  }

  arrow(pen, from, to, progress) {
    const [[x0, y0], [x1, y1]] = [this.at[from], this.at[to]];
    const length = Math.max(12, (Math.hypot(x1 - x0, y1 - y0) - this.r[to]) * progress);
    pen.save();
    pen.translate(x0, y0);
    pen.rotate(Math.atan2(y1 - y0, x1 - x0));
    pen.fillStyle = INK;
    pen.fillRect(0, -1.75, length - 10, 3.5);
    pen.beginPath();
    [[length, 0], [length - 14, -7], [length - 14, 7]].forEach((corner) => pen.lineTo(...corner));
    pen.fill();
    pen.restore();
  }

  tag(pen, node, text) {
    Object.assign(pen, { font: `bold 15px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    const width = pen.measureText(text).width + 10;
    const x = Math.min(Math.max(this.at[node][0], width / 2), this.width - width / 2);
    const above = this.at[node][1] - this.r[node] - 16;
    const y = above > 11 ? above : this.at[node][1] + this.r[node] + 16;
    pen.fillStyle = INK;
    pen.beginPath();
    pen.roundRect(x - width / 2, y - 11, width, 22, 6);
    pen.fill();
    pen.fillStyle = "white";
    pen.fillText(text, x, y + 1);
  }

  // The player under a point, or the nearest within a finger's reach; null if there is none.
  find(x, y) {
    let [nearest, gap] = [null, 9];
    this.at?.forEach(([px, py], node) => {
      const distance = Math.hypot(px - x, py - y) - (this.r?.[node] ?? 0);
      if (distance < gap) [nearest, gap] = [node, distance];
    });
    return nearest;
  }
}
