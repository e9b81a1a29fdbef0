// The widget: its elements, the pointer and the keyboard, and the frames that Python sends.

const HUB_SHARE = 0.05;
const MEAN_DEGREE = "mean degree"; // which no measure can be called
const KEYS = "Arrow keys walk through the players from the largest hub down. With Paint turned on, Enter paints.";

class View {
  constructor(model, root) {
    Object.assign(this, { model, root, chosen: null, sizeBy: "degree", drawn: 0, painting: false });
    this.canvas = make("canvas", { role: "img", "aria-label": "Network", "aria-description": KEYS, tabindex: 0 });
    this.picture = new NetworkPicture(this.canvas);
    this.flow = new Flow(this.picture);
    this.timeline = make("input", { type: "range", class: "uv-timeline", min: 0, "aria-label": "Timeline", title: "Go back to any round" });
    onSlide(this.timeline, () => this.seek(this.timeline.valueAsNumber));
    this.plots = [0, 1, 2].map(() => make("canvas", { role: "img" }));
    this.title = make("strong");
    this.round = make("span", { class: "uv-round" });
    this.counts = make("span", { class: "uv-counts" });
    this.key = make("div", { class: "uv-key" });
    this.legend = make("div", { class: "uv-legend", role: "group", "aria-label": "Strategy to paint" });
    this.means = make("span", { class: "uv-means" });
    this.tip = make("div", { class: "uv-tip", role: "status", hidden: "" });
    this.caption = make("p", { class: "uv-caption", "aria-live": "polite" });
    this.colourMenu = this.menu("colour", "Colour shows");
    this.plotMenu = this.menu("plot", "Second plot");
    const size = make("select", { "aria-label": "Size shows" }, new Option("Size: degree", "degree"), new Option("Size: payoff", "payoff"));
    size.onchange = () => {
      this.sizeBy = size.value;
      this.redraw();
    };
    const flowing = this.toggle("Flow", "Show help on its way, and where it piles up", true, (on) => {
      this.flow.wanted = on;
      this.flow.clear();
    });
    const paint = this.toggle("Paint", "While this is on, a click or a drag changes players", false, (on) => {
      root.classList.toggle("uv-painting", (this.painting = on));
      this.redraw();
    });
    const hubs = this.button("Paint the hubs", () => this.paint(this.byDegree.slice(0, Math.ceil(HUB_SHARE * this.byDegree.length))));
    const png = Object.assign(this.button("PNG", () => this.download()), { ariaLabel: "Download PNG", title: "Download PNG" });
    root.classList.add("uv");
    root.append(
      make("div", { class: "uv-grid" },
        make("div", { class: "uv-head" }, this.title, this.round, make("span", { class: "uv-tools" }, size, paint, hubs)),
        this.legend,
        make("div", { class: "uv-network" }, this.canvas, this.flow.canvas, this.counts, make("div", { class: "uv-colours" }, this.colourMenu, this.key), this.tip),
        make("div", { class: "uv-foot" }, make("span", { class: "uv-tools" }, this.timeline, flowing, png), this.caption),
        make("div", { class: "uv-plots" }, ...this.plots.map((plot, place) => make("div", {}, plot, ...(place === 1 ? [this.plotMenu] : [])))),
      ),
    );
    this.listen();
  }

  menu(look, label) {
    const menu = make("select", { "aria-label": label });
    menu.onchange = () => this.model.send({ look, text: menu.value });
    return menu;
  }

  toggle(text, title, on, action) {
    const button = this.button(text, () => {
      button.setAttribute("aria-pressed", (on = !on));
      action(on);
    });
    button.setAttribute("aria-pressed", on);
    return Object.assign(button, { title });
  }

  button(text, onclick) {
    return Object.assign(make("button", { type: "button" }, text), { onclick });
  }

  // Several parts may arrive in one message, so each is taken over only if it is new.
  onChange() {
    const [staticData, ties, columns, frame] = ["_static_data", "_ties", "_columns", "_frame"].map((name) => this.model.get(name));
    const before = this.taken ?? {};
    this.taken = { staticData: staticData.text, ties, columns, frame };
    const isNewRun = staticData.text !== before.staticData || (frame !== before.frame && !frame.round && before.frame.round);
    if (isNewRun) this.onStaticData(JSON.parse(staticData.text));
    if (isNewRun || ties !== before.ties) this.picture.setTies(JSON.parse(ties));
    if (columns !== before.columns) this.columns = JSON.parse(columns);
    if (frame !== before.frame) this.onFrame(frame);
  }

  get byDegree() {
    const { degrees } = this.picture.ties;
    return [...degrees.keys()].sort((a, b) => degrees[b] - degrees[a]);
  }

  onStaticData(staticData) {
    this.flow.clear();
    this.picture.begin(staticData);
    Object.assign(this, { staticData, chosen: null, range: null, painted: null });
    this.shares = staticData.strategies.map(() => make("b"));
    const names = staticData.strategies.map((strategy) => strategy.name);
    const evolves = staticData.traits.length > 0;
    this.brushes = staticData.strategies.map((strategy, code) => {
      const icon = make("canvas", { "aria-hidden": "true" });
      fillShape(freshPen(icon, 18, 18), strategy, 9, 9, 6);
      const brush = this.button("", () => this.pickBrush(strategy.name));
      const title = make("span", { class: names.length > 2 || evolves ? "uv-unseen" : "uv-title" }, ` ${strategy.title} `);
      brush.append(icon, `${evolves ? "descendants of " : ""}${strategy.name}`, title, this.shares[code]);
      brush.title = `Paint with ${strategy.name} (${strategy.title})`;
      return brush;
    });
    this.legend.replaceChildren(this.means, ...this.brushes);
    this.pickBrush([this.brush, "CD", names[0]].find((name) => names.includes(name)));
  }

  pickBrush(name) {
    this.brush = name;
    this.brushes.forEach((brush, code) => brush.setAttribute("aria-pressed", this.staticData.strategies[code].name === name));
    this.redraw();
  }

  onFrame(sent) {
    const before = this.frame;
    const frame = (this.frame = { ...sent, ...JSON.parse(sent.text) });
    const unpacked = (course) => course.map((value) => (value < 0 ? null : value / 1000));
    Object.assign(frame, { rounds: unpacked(frame.rounds), fractions: frame.fractions.map(unpacked), degrees: frame.degrees.map(unpacked) });
    for (const part of ["fractions", "degrees", "measured"]) {
      for (const [name, end] of Object.entries(frame[part])) {
        const course = frame.brief ? (before?.[part][name] ?? []).concat(end) : end;
        frame[part][name] = frame.scene?.before ? course.slice(0, -1) : course; // the update is yet to come
      }
    }
    if (frame.brief && before) frame.rounds = before.rounds.concat(frame.rounds);
    if (frame.scene?.before) frame.rounds.pop();
    frame.codes = frame.scene?.before ? frame.played : frame.strategy;
    if (frame.round < before?.round) this.range = null;
    if (frame.scene && !before?.scene) requestAnimationFrame(() => requestAnimationFrame(() => this.caption.scrollIntoView({ block: "nearest" })));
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
      if (this.canvas.clientWidth && this.canvas.clientHeight) this.draw();
    });
  }

  draw() {
    const { staticData, frame, columns, picture } = this;
    const elapsed = performance.now() - this.arrived;
    if (frame.number !== this.lastDrawn) {
      const name = colouredBy(frame.looks.colour, columns, staticData);
      const key = name === BY_STRATEGY ? {} : colouring(columns[name] ?? [], staticData.bounds[name]);
      frame.colours = key.colours;
      fillColourMenu(this.colourMenu, columns, name);
      showKey(this.key, key);
    }
    if (frame.number !== this.lastDrawn || picture.stale) this.drawPlots();
    picture.draw(frame, this.sizeBy, this.chosen, elapsed);
    const count = (number, word) => `${number.toLocaleString("en")} ${word}${number === 1 ? "" : "s"}`;
    const slice = staticData.slices.length ? `, slice ${frame.slice + 1} of ${staticData.slices.length}: ${staticData.slices[frame.slice]}` : "";
    const zealots = staticData.zealots.length ? `, ${count(staticData.zealots.length, "zealot")} (outlined)` : "";
    setText(this.counts, `${count(frame.codes.length, "player")}, ${count(picture.ties.edges.length, "tie")}${zealots}${slice}`);
    const mean = (values) => (values.reduce((sum, one) => sum + +one, 0) / values.length).toFixed(2);
    setText(this.means, staticData.traits.map((name) => `mean ${name} ${mean(columns[name])}`).join(", "));
    this.means.hidden = !staticData.traits.length;
    for (const brush of this.brushes) brush.hidden = Boolean(staticData.traits.length && frame.colours && !this.painting);
    setText(this.title, (this.title.title = frame.title));
    setText(this.round, `Round ${frame.round}`);
    this.timeline.hidden = frame.clock === undefined;
    this.timeline.disabled = !frame.furthest;
    if (!this.sought) Object.assign(this.timeline, { max: frame.furthest ?? 0, value: frame.clock ?? 0 });
    this.shares.forEach((share, code) => {
      setText(share, `${((100 * frame.codes.filter((one) => one === code).length) / frame.codes.length).toFixed(1)}%`);
    });
    setText(this.caption, frame.scene?.caption ?? this.hint());
    this.caption.classList.toggle("uv-story", Boolean(frame.scene));
    this.describe();
    if (frame.number !== this.lastDrawn) this.canvas.dataset.frames = ++this.drawn; // for benchmarks
    this.lastDrawn = frame.number;
    if (picture.moving || (frame.scene && elapsed < HOP_MILLISECONDS)) this.redraw();
  }

  hint() {
    const { running, ahead, clock } = this.frame;
    const pointer = this.painting ? `Click or drag to paint ${this.brush}.` : "Point at a player to see its accounts. Turn on Paint to change players.";
    const over = `The run is over.${clock === undefined ? "" : " Play and Step begin it again."}`;
    if (this.painted?.round === this.frame.round && this.painted.zealots) return `You have painted a zealot, who now keeps ${this.painted.brush} for good.`;
    return ahead || (running ? pointer : `${over} ${this.painting ? pointer : "Painting sets it going."}`);
  }

  // With evolving traits, their means and their cloud take the places of the shares and the payoffs.
  drawPlots() {
    const { staticData, frame, plots: [first, second, third] } = this;
    const evolves = staticData.traits.length > 0;
    if (evolves) {
      drawTraits(first, staticData, frame.rounds, frame.measured, frame.marks);
      drawCloud(third, staticData, this.columns, frame.colours, frame.measured);
    } else {
      drawShares(first, staticData, frame.rounds, frame.fractions, frame.marks);
      drawPayoffs(third, staticData, frame, (this.range ??= { bottom: 0, top: 4 }));
    }
    const plot = Object.hasOwn(frame.plots, frame.looks.plot) ? frame.looks.plot : "";
    const options = Object.entries(frame.plots).map(([name, column]) => [name, name === column ? name : `Mean ${name}`]);
    const hasTriangle = staticData.strategies.length === 3 && !evolves;
    const isTriangle = hasTriangle && !plot && frame.looks.plot !== MEAN_DEGREE;
    const usual = hasTriangle ? [["", "Triangle of shares"], [MEAN_DEGREE, "Mean degree"]] : [["", "Mean degree"]];
    fillMenu(this.plotMenu, [...usual, ...options], plot || (hasTriangle && !isTriangle ? MEAN_DEGREE : ""));
    const title = this.plotMenu.hidden ? "Mean degree" : "";
    if (isTriangle) drawTriangle(second, staticData, frame.fractions);
    else if (plot) drawMeasures(second, title, frame.rounds, { [plot]: frame.measured[frame.plots[plot]] ?? [] });
    else drawCourses(second, title, staticData.strategies, frame.rounds, frame.degrees, [0, roundUp(1.1 * Math.max(2, ...frame.degrees.flat()))]);
    const labels = [`${evolves ? "Traits" : "Fractions"} over time`, isTriangle ? "Triangle of shares" : `${plot || "Mean degree"} over time`, evolves ? "The players' traits" : "Payoff against degree"];
    this.plots.forEach((canvas, place) => canvas.setAttribute("aria-label", labels[place]));
  }

  describe() {
    const { staticData, frame, chosen: node } = this;
    this.tip.hidden = node === null;
    if (node === null) return;
    const strategy = staticData.strategies[frame.codes[node]];
    const [degree, payoff] = [this.picture.ties.degrees[node], frame.payoff[node]];
    const accounts = [
      `help received ${frame.received[node]}, given ${frame.given[node]}`,
      `payoff ${payoff}${frame.average ? `, average per neighbour ${+(payoff / Math.max(degree, 1)).toPrecision(4)}` : ""}`,
    ];
    const lines = [
      staticData.traits.length ? `descends from ${strategy.name}` : [strategy.name, strategy.title].filter(Boolean).join(", "),
      ...(this.picture.zealots.has(node) ? ["a zealot, who copies nobody"] : []),
      `degree ${degree}`,
      ...(frame.scene?.before ? ["by the end of this round:"] : []),
      ...accounts,
      ...Object.entries(this.columns).map(([name, values]) => `${name}: ${values[node]}`),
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

  // `continues` says that this belongs to the last stroke, with which Undo takes it back.
  paint(nodes, continues = false) {
    const { strategies, traits } = this.staticData;
    const code = strategies.findIndex((strategy) => strategy.name === this.brush);
    const others = nodes.filter((node) => node !== null && (this.frame.strategy[node] !== code || traits.length));
    const zealots = others.some((node) => this.picture.zealots.has(node));
    if (zealots || (others.length && !continues)) this.painted = { round: this.frame.round, brush: this.brush, zealots };
    if (others.length) this.model.send({ paint: others, strategy: this.brush, continues });
    return others.length > 0;
  }

  listen() {
    const canvas = this.canvas;
    let stroke = null; // the players that a pressed pointer has painted
    const follow = (event) => {
      if (this.picture.stale) return;
      this.choose(this.picture.find(event.offsetX, event.offsetY));
      if (stroke && event.buttons === 1 && !stroke.has(this.chosen) && this.paint([this.chosen], stroke.size > 0)) stroke.add(this.chosen);
    };
    canvas.onpointerdown = (event) => {
      stroke = this.painting ? new Set() : null;
      follow(event);
    };
    canvas.onpointermove = follow;
    canvas.onpointerup = () => (stroke = null);
    canvas.onpointerleave = (event) => event.pointerType !== "touch" && this.choose(null); // a tap's answer stays
    canvas.onpointercancel = canvas.onblur = () => this.choose(null);
    canvas.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      const order = this.byDegree;
      if (step) this.choose(order[(Math.max(order.indexOf(this.chosen), -step) + step + order.length) % order.length]);
      else if (this.painting && (event.key === "Enter" || event.key === " ")) this.paint([this.chosen]);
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
    pen.fillText(`${this.frame.title}, round ${this.frame.round}${this.frame.colours ? `, coloured by ${this.colourMenu.value}` : ""}`, 8, 14);
    if (this.brushes[0].hidden) pen.fillText(this.means.textContent, 8, 38);
    else this.staticData.strategies.forEach((strategy, code) => {
      const x = 14 + code * Math.min(120, width / this.staticData.strategies.length);
      fillShape(pen, strategy, x, 38, 6, this.frame.colours && INK);
      pen.fillText(`${strategy.name} ${this.shares[code].textContent}`, x + 12, 38);
    });
    save(`upstream-round-${this.frame.round}.png`, sheet.toDataURL("image/png"));
  }
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export default {
  render({ model, el }) {
    const view = new View(model, el);
    const update = () => view.onChange();
    model.on("change:_frame", update);
    update();
    if (view.frame.second) setTimeout(() => el.closest(".touring") || reveal(view.canvas), 50);
    const sizes = new ResizeObserver(() => {
      view.picture.stale = true;
      view.redraw();
    });
    sizes.observe(view.canvas);
    const acknowledge = () => view.acknowledge(); // a tab that is hidden draws nothing more
    document.addEventListener("visibilitychange", acknowledge);
    return () => {
      model.off("change:_frame", update);
      sizes.disconnect();
      document.removeEventListener("visibilitychange", acknowledge);
    };
  },
};
