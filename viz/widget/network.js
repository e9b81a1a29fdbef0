// The picture of the network: edges once, players every frame, and the scenes of a story.

const HOP_MILLISECONDS = 650;

class NetworkPicture {
  constructor(canvas) {
    this.canvas = canvas;
    this.backdrop = make("canvas");
  }

  // Place the players and draw the edges; needed for a new network or a new size.
  arrange(staticData) {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const n = staticData.places.length;
    const half = Math.max(20, Math.min(width, height) / 2);
    const room = { ring: (3 * half) / n, lattice: (0.72 * half) / Math.sqrt(n) }[staticData.kind];
    this.unit = Math.max(1.6, Math.min(half / 16, room ?? (0.47 * half) / Math.sqrt(n)));
    const [tall, wide] = [height / 2, width / 2].map((side) => Math.max(1, side - 1.6 * this.unit - 4));
    const [across, down] = [Math.min(wide, tall * (room ? 1 : 1.25)), Math.min(tall, wide)];
    this.at = staticData.places.map(([x, y]) => [width / 2 + x * across, height / 2 + y * down]);
    Object.assign(this, { staticData, width, height, down });
    this.meanDegree = staticData.degrees.reduce((a, b) => a + b) / n;

    const pen = freshPen(this.backdrop, width, height);
    pen.strokeStyle = `rgba(70, 90, 110, ${Math.min(0.4, 4.5 / Math.sqrt(staticData.edges.length))})`;
    for (const [edge, [from, to]] of staticData.edges.entries()) {
      pen.lineWidth = staticData.widths[edge] ?? 1;
      const [[x0, y0], [x1, y1]] = [this.at[from], this.at[to]];
      if (this.wraps(from, to)) continue;
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.quadraticCurveTo(...this.waypoint(from, to), x1, y1);
      pen.stroke();
    }
  }

  span(from, to) {
    return Math.hypot(this.at[to][0] - this.at[from][0], this.at[to][1] - this.at[from][1]) / this.down;
  }

  // Such an edge of the lattice would cross the whole picture.
  wraps(from, to) {
    return this.staticData.kind === "lattice" && this.span(from, to) > 1.5;
  }

  // The point toward which an edge bends. On a ring, straight chords would hide each other.
  waypoint(from, to) {
    const bend = this.staticData.kind === "ring" ? Math.min(0.5, 0.9 * this.span(from, to)) : 0;
    const [x, y] = [0, 1].map((axis) => (this.at[from][axis] + this.at[to][axis]) / 2);
    return [x + bend * (this.width / 2 - x), y + bend * (this.height / 2 - y)];
  }

  // Area stands for degree, or for payoff.
  radii(frame, sizeBy) {
    if (sizeBy === "degree" || !frame.round) {
      return this.staticData.degrees.map((k) => this.unit * Math.sqrt((k + 0.5) / (this.meanDegree + 0.5)));
    }
    const gains = frame.payoff.map((payoff) => Math.max(payoff, 0));
    const mean = gains.reduce((a, b) => a + b) / gains.length || 1;
    return gains.map((gain) => this.unit * Math.sqrt(0.12 + (0.88 * gain) / mean));
  }

  draw(frame, sizeBy, chosen, elapsed) {
    const pen = freshPen(this.canvas);
    const scene = frame.scene;
    const codes = scene?.before ? frame.played : frame.strategy;
    this.r = this.radii(frame, sizeBy).map((r) => Math.min(r, this.height / 9));
    pen.globalAlpha = scene ? 0.28 : 1;
    pen.drawImage(this.backdrop, 0, 0, this.width, this.height);
    codes.forEach((code, node) => this.player(pen, node, code));
    pen.globalAlpha = 1;
    if (scene) this.tell(pen, scene, codes, Math.min(1, elapsed / HOP_MILLISECONDS));
    if (chosen !== null) this.single(pen, chosen, codes, !scene);
  }

  player(pen, node, code) {
    fillShape(pen, this.staticData.strategies[code], ...this.at[node], this.r[node]);
  }

  single(pen, node, codes, withLinks) {
    const links = withLinks ? this.staticData.edges.filter((edge) => edge.includes(node)) : [];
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

  ring(pen, node) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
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
    this.at.forEach(([px, py], node) => {
      const distance = Math.hypot(px - x, py - y) - (this.r?.[node] ?? 0);
      if (distance < gap) [nearest, gap] = [node, distance];
    });
    return nearest;
  }
}
