// The widget: its elements, the pointer and the keyboard, and the frames that Python sends.

const HUB_SHARE = 0.05;
const KEYS = "Arrow keys walk through the players from the largest hub down; Enter paints.";

class View {
  constructor(model, root) {
    Object.assign(this, { model, chosen: null, sizeBy: "degree", drawn: 0 });
    this.canvas = make("canvas", { role: "img", "aria-label": "Network", "aria-description": KEYS, tabindex: 0 });
    this.picture = new NetworkPicture(this.canvas);
    this.flow = new Flow(this.picture);
    this.timeline = make("input", { type: "range", class: "uv-timeline", min: 0, "aria-label": "Timeline", title: "Go back to any round" });
    this.timeline.oninput = () => this.seek(this.timeline.valueAsNumber);
    this.plots = ["Fractions over time", "Mean degree over time", "Payoff against degree"].map((label) =>
      make("canvas", { role: "img", "aria-label": label }),
    );
    this.title = make("strong");
    this.round = make("span", { class: "uv-round" });
    this.legend = make("div", { class: "uv-legend", role: "group", "aria-label": "Strategy to paint" });
    this.tip = make("div", { class: "uv-tip", role: "status", hidden: "" });
    this.caption = make("p", { class: "uv-caption", "aria-live": "polite" });
    const size = make("select", { "aria-label": "Size shows" }, new Option("Size: degree", "degree"), new Option("Size: payoff", "payoff"));
    size.onchange = () => {
      this.sizeBy = size.value;
      this.redraw();
    };
    const flowing = this.button("Flow", () => {
      flowing.setAttribute("aria-pressed", (this.flow.wanted = !this.flow.wanted));
      this.flow.clear();
    });
    flowing.setAttribute("aria-pressed", true);
    flowing.title = "Show help on its way, and where it piles up";
    const tools = [
      size,
      this.button("Paint the hubs", () => this.paint(this.byDegree.slice(0, Math.ceil(HUB_SHARE * this.byDegree.length)))),
    ];
    const png = Object.assign(this.button("PNG", () => this.download()), { ariaLabel: "Download PNG", title: "Download PNG" });
    root.classList.add("uv");
    root.append(
      make("div", { class: "uv-grid" },
        make("div", { class: "uv-head" }, this.title, this.round, make("span", { class: "uv-tools" }, ...tools)),
        this.legend,
        make("div", { class: "uv-network" }, this.canvas, this.flow.canvas, this.tip),
        make("div", { class: "uv-foot" }, make("span", { class: "uv-tools" }, this.timeline, flowing, png), this.caption),
        make("div", { class: "uv-plots" }, ...this.plots.map((plot) => make("div", {}, plot))),
      ),
    );
    this.listen();
  }

  button(text, onclick) {
    return Object.assign(make("button", { type: "button" }, text), { onclick });
  }

  onStaticData() {
    const staticData = (this.staticData = JSON.parse(this.model.get("_static_data").text));
    this.flow.clear();
    Object.assign(this, { chosen: null, stale: true, range: { bottom: 0, top: 4 } });
    this.byDegree = [...staticData.degrees.keys()].sort((a, b) => staticData.degrees[b] - staticData.degrees[a]);
    this.title.textContent = this.title.title = staticData.title;
    this.shares = staticData.strategies.map(() => make("b"));
    const names = staticData.strategies.map((strategy) => strategy.name);
    this.brushes = staticData.strategies.map((strategy, code) => {
      const icon = make("canvas", { "aria-hidden": "true" });
      fillShape(freshPen(icon, 18, 18), strategy, 9, 9, 6);
      const brush = this.button("", () => this.pickBrush(strategy.name));
      const title = make("span", { class: names.length > 2 ? "uv-unseen" : "" }, ` ${strategy.title} `);
      brush.append(icon, strategy.name, title, this.shares[code]);
      brush.title = `Paint with ${strategy.name} (${strategy.title})`;
      return brush;
    });
    this.legend.replaceChildren(...this.brushes);
    this.pickBrush([this.brush, "CD", names[0]].find((name) => names.includes(name)));
  }

  pickBrush(name) {
    this.brush = name;
    this.brushes.forEach((brush, code) => brush.setAttribute("aria-pressed", this.staticData.strategies[code].name === name));
    this.redraw();
  }

  onFrame() {
    const [sent, before] = [this.model.get("_frame"), this.frame];
    const frame = (this.frame = { ...sent, ...JSON.parse(sent.text) });
    const unpacked = (course) => course.map((value) => (value < 0 ? null : value / 1000));
    Object.assign(frame, { rounds: unpacked(frame.rounds), fractions: frame.fractions.map(unpacked), degrees: frame.degrees.map(unpacked) });
    if (frame.brief && before) {
      frame.rounds = before.rounds.concat(frame.rounds);
      for (const name of ["fractions", "degrees"]) frame[name] = frame[name].map((end, code) => (before[name][code] ?? []).concat(end));
    }
    if (frame.round !== before?.round || frame.scene) this.flow.feed(frame);
    this.arrived = performance.now();
    const next = this.sought?.next;
    this.sought = null;
    if (next !== undefined) this.seek(next);
    if (document.hidden) this.acknowledge();
    this.redraw();
  }

  // Python waits for this, and so sends no more frames than we get to draw.
  acknowledge() {
    const { number, batch } = this.frame;
    if (number - (this.seen ?? -Infinity) >= batch) this.model.send({ seen: (this.seen = number) });
  }

  // One request at a time, so that dragging the timeline builds up no queue.
  seek(clock) {
    if (this.sought) return (this.sought.next = clock);
    this.sought = {};
    this.model.send({ seek: clock });
  }

  redraw() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.acknowledge();
      if (this.canvas.clientWidth) this.draw();
    });
  }

  draw() {
    const { staticData, frame } = this;
    if (this.stale) this.picture.arrange(staticData);
    this.stale = false;
    const elapsed = performance.now() - this.arrived;
    this.picture.draw(frame, this.sizeBy, this.chosen, elapsed);
    drawPlots(this.plots, staticData, frame, this.range);
    this.round.textContent = `Round ${frame.round}`;
    this.timeline.hidden = frame.clock === undefined;
    this.timeline.disabled = !frame.furthest;
    if (!this.sought) Object.assign(this.timeline, { max: frame.furthest ?? 0, value: frame.clock ?? 0 });
    this.shares.forEach((share, code) => {
      const count = frame.strategy.filter((one) => one === code).length;
      share.textContent = `${((100 * count) / frame.strategy.length).toFixed(1)}%`;
    });
    const hint = `Click or drag to paint ${this.brush}. Point at a player to see its accounts.`;
    const caption = frame.scene?.caption ?? (frame.running ? hint : "The run is over. Paint some players, go back in time, or reset.");
    if (this.caption.textContent !== caption) this.caption.textContent = caption;
    this.caption.classList.toggle("uv-story", Boolean(frame.scene));
    this.describe();
    if (frame.number !== this.lastDrawn) this.canvas.dataset.frames = ++this.drawn; // for benchmarks
    this.lastDrawn = frame.number;
    if (frame.scene && elapsed < HOP_MILLISECONDS) this.redraw();
  }

  describe() {
    const { staticData, frame, chosen: node } = this;
    this.tip.hidden = node === null;
    if (node === null) return;
    const strategy = staticData.strategies[frame.strategy[node]];
    const lines = [
      `${strategy.name}, ${strategy.title}`,
      `degree ${staticData.degrees[node]}`,
      `help received ${frame.received[node]}, given ${frame.given[node]}`,
      `payoff ${frame.payoff[node]}`,
      ...Object.entries(frame.state).map(([name, values]) => `${name}: ${values[node]}`),
    ];
    const name = staticData.kind === "own" ? staticData.names[node] : `Player ${node}`;
    this.tip.replaceChildren(make("b", {}, name), ...lines.map((line) => make("div", {}, line)));
    const [x, y] = this.picture.at[node];
    const left = x > this.picture.width / 2 ? x - this.tip.offsetWidth - 18 : x + 18;
    this.tip.style.left = `${Math.max(0, left)}px`;
    this.tip.style.top = `${Math.max(0, Math.min(y, this.picture.height - this.tip.offsetHeight))}px`;
  }

  choose(node) {
    this.chosen = node;
    this.redraw();
  }

  paint(nodes) {
    const code = this.staticData.strategies.findIndex((strategy) => strategy.name === this.brush);
    const others = nodes.filter((node) => node !== null && this.frame.strategy[node] !== code);
    if (others.length) this.model.send({ paint: others, strategy: this.brush });
  }

  listen() {
    const canvas = this.canvas;
    const follow = (event) => {
      if (this.stale) return;
      this.choose(this.picture.find(event.offsetX, event.offsetY));
      if (event.buttons === 1 || event.type === "click") this.paint([this.chosen]);
    };
    canvas.onpointermove = canvas.onclick = follow;
    canvas.onpointerleave = canvas.onblur = () => this.choose(null);
    canvas.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      const count = this.byDegree.length;
      if (step) this.choose(this.byDegree[(Math.max(this.byDegree.indexOf(this.chosen), -step) + step + count) % count]);
      else if (event.key === "Enter" || event.key === " ") this.paint([this.chosen]);
      else return;
      event.preventDefault();
    };
  }

  // The network with its legend above it.
  download() {
    const { width, height } = this.picture;
    const sheet = make("canvas");
    const pen = freshPen(sheet, width, height + 52);
    pen.drawImage(this.canvas, 0, 52, width, height);
    Object.assign(pen, { font: `14px ${FONT}`, textBaseline: "middle", fillStyle: INK });
    pen.fillText(`${this.staticData.title}, round ${this.frame.round}`, 8, 14);
    this.staticData.strategies.forEach((strategy, code) => {
      const x = 14 + code * Math.min(120, width / this.staticData.strategies.length);
      fillShape(pen, strategy, x, 38, 6);
      pen.fillText(`${strategy.name} ${this.shares[code].textContent}`, x + 12, 38);
    });
    make("a", { href: sheet.toDataURL("image/png"), download: `upstream-round-${this.frame.round}.png` }).click();
  }
}

export default {
  render({ model, el }) {
    const view = new View(model, el);
    model.on("change:_static_data", () => view.onStaticData());
    model.on("change:_frame", () => view.onFrame());
    view.onStaticData();
    view.onFrame();
    const sizes = new ResizeObserver(() => {
      view.stale = true;
      view.redraw();
    });
    sizes.observe(view.canvas);
    const acknowledge = () => view.acknowledge(); // a tab that is hidden draws nothing more
    document.addEventListener("visibilitychange", acknowledge);
    return () => {
      sizes.disconnect();
      document.removeEventListener("visibilitychange", acknowledge);
    };
  },
};
