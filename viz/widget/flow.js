// Help on its way: some of each round's real chains as sparks, and a glow where help arrives.

const SPARK_HOP_MILLISECONDS = 260;
const FLOW_MILLISECONDS = 30; // between two drawings, which spares a weak laptop
const MOST_SPARKS = 90;
const GLOW_MILLISECONDS = 1500; // after the last round

class Flow {
  constructor(picture) {
    this.canvas = make("canvas", { class: "uv-flow", "aria-hidden": "true" });
    Object.assign(this, { picture, sparks: [], glow: [], fedAt: 0, drawnAt: 0, wanted: true });
  }

  feed(frame) {
    const now = performance.now();
    if (!this.wanted || frame.scene || !frame.chains.length) return this.clear();
    const room = Math.ceil((MOST_SPARKS * Math.min(now - this.fedAt, 300)) / 1200);
    const fresh = STILLNESS.matches ? [] : frame.chains.slice(0, Math.min(room, MOST_SPARKS - this.sparks.length));
    this.sparks.push(...fresh.map((chain) => ({ chain, began: now })));
    this.glow = frame.received.map((count, node) => 0.85 * (this.glow[node] ?? count) + 0.15 * count);
    Object.assign(this, { fedAt: now, codes: frame.strategy });
    this.pending ??= requestAnimationFrame(() => this.draw());
  }

  clear() {
    Object.assign(this, { sparks: [], glow: [] });
    this.pending ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    const now = performance.now();
    if (now - this.drawnAt < FLOW_MILLISECONDS) return (this.pending = requestAnimationFrame(() => this.draw()));
    this.drawnAt = now;
    const pen = freshPen(this.canvas, undefined, undefined, false);
    this.sparks = this.sparks.filter(({ chain, began }) => now - began < (chain.length - 1) * SPARK_HOP_MILLISECONDS);
    if (now - this.fedAt > GLOW_MILLISECONDS) this.glow = [];
    if (this.picture.r?.length === this.glow.length && this.glow.length) this.drawGlow(pen);
    if (this.picture.at) for (const spark of this.sparks) this.drawSpark(pen, spark, now);
    this.canvas.dataset.sparks = this.sparks.length;
    this.pending = this.sparks.length || this.glow.length ? requestAnimationFrame(() => this.draw()) : null;
  }

  // A ring whose area is the help received, for those who get well above the mean.
  drawGlow(pen) {
    const { at, r, unit } = this.picture;
    const mean = Math.max(1, this.glow.reduce((a, b) => a + b, 0) / this.glow.length);
    pen.strokeStyle = "rgba(240, 180, 0, 0.6)";
    this.glow.forEach((amount, node) => {
      if (amount <= 2 * mean) return;
      pen.lineWidth = Math.sqrt(r[node] ** 2 + (1.1 * unit ** 2 * amount) / mean) - r[node];
      pen.beginPath();
      pen.arc(...at[node], r[node] + pen.lineWidth / 2, 0, 2 * Math.PI);
      pen.stroke();
    });
    pen.globalCompositeOperation = "destination-out"; // so that no glow hides a hub
    this.glow.forEach((amount, node) => amount > 2 * mean && this.picture.player(pen, node, this.codes[node]));
    pen.globalCompositeOperation = "source-over";
  }

  drawSpark(pen, { chain, began }, now) {
    const hops = (now - began) / SPARK_HOP_MILLISECONDS;
    const [from, to, t] = [chain[Math.floor(hops)], chain[Math.floor(hops) + 1], hops % 1];
    const { picture } = this;
    if (!picture.at[from] || !picture.at[to] || picture.wraps(from, to)) return;
    const [start, middle, end] = [picture.at[from], picture.waypoint(from, to), picture.at[to]];
    const place = (u) => [0, 1].map((axis) => (1 - u) ** 2 * start[axis] + 2 * u * (1 - u) * middle[axis] + u ** 2 * end[axis]);
    Object.assign(pen, { strokeStyle: "rgba(240, 180, 0, 0.75)", lineWidth: 2 });
    pen.beginPath();
    pen.moveTo(...place(Math.max(0, t - 0.22)));
    pen.lineTo(...place(t));
    pen.stroke();
    fillShape(pen, { shape: "o", colour: "#d99a00" }, ...place(t), 2.6);
  }
}
