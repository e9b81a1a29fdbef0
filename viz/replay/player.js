// Plays the recordings in page.html. It is joined to the scripts in ../widget.

const SECONDS = 20; // for a whole long run
const SLOWEST = 10; // frames a second

function inflated(text) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// For each frame: a row of strategies and one for each trait, and the edges that have changed.
async function unpack({ staticData, rounds, changes, toggles }) {
  const levels = new Uint8Array(await inflated(changes).arrayBuffer());
  const [n, size] = [staticData.names.length, levels.length / rounds.length];
  for (let place = size; place < levels.length; place++) levels[place] ^= levels[place - size];
  const row = (start) => levels.subarray(start, start + n);
  const frames = rounds.map((_, frame) => Array.from({ length: size / n }, (_, place) => row(frame * size + place * n)));
  return { frames, toggles: await inflated(toggles).json() };
}

class Replay {
  constructor(run, unpacked) {
    const { staticData, ties } = run;
    Object.assign(this, run, unpacked, { chosen: null, n: staticData.names.length, tiesAt: -1 });
    this.widths = new Map(ties.edges.map(([from, to], edge) => [from * this.n + to, ties.widths[edge]]));
    this.present = new Set(this.widths.keys());
    this.shares = staticData.strategies.map((_, code) =>
      this.frames.map(([codes]) => codes.reduce((count, one) => count + (one === code), 0) / codes.length),
    );
    this.picture = new NetworkPicture(make("canvas", { role: "img", "aria-label": "Network" }));
    this.picture.begin(staticData);
    const means = staticData.traits.map((name) => `${name}_mean`);
    this.others = Object.keys(run.measured).filter((name) => !means.includes(name)).slice(0, 3);
    const labels = [...(means.length ? ["Traits over time", "The players' traits"] : ["Fractions over time"]), ...this.others.map((name) => `${name} over time`)];
    this.plots = labels.map((label) => make("canvas", { role: "img", "aria-label": label }));
    this.who = make("div", { class: "who" });
    this.key = make("span");
    this.menu = make("select", { "aria-label": "Colour shows" });
    this.menu.onchange = () => {
      this.colour = this.menu.value;
      this.draw(this.round);
    };
    this.numbers = staticData.strategies.map(() => make("b"));
    const legend = staticData.strategies.map((strategy, code) => {
      const icon = make("canvas", { "aria-hidden": "true" });
      fillShape(freshPen(icon, 18, 18), strategy, 9, 9, 6);
      return make("span", {}, icon, staticData.traits.length ? `descendants of ${strategy.name} ` : `${strategy.name} ${strategy.title} `, this.numbers[code]);
    });
    const holds = make("small", {}, run.holds.length ? ` This file holds ${run.holds.join(" and ")}.` : "");
    const parts = [make("div", {}, make("strong", {}, run.title), holds), make("div", { class: "legend" }, ...legend, this.menu, " ", this.key)];
    document.querySelector("main").append(make("section", {}, ...parts, this.picture.canvas, this.who, make("div", { class: "plots" }, ...this.plots)));
    const { canvas } = this.picture;
    canvas.onpointermove = canvas.onpointerdown = (event) => this.choose(this.picture.find(event.offsetX, event.offsetY));
    canvas.onpointerleave = (event) => event.pointerType !== "touch" && this.choose(null);
  }

  choose(node) {
    this.chosen = node;
    this.draw(this.round);
  }

  // A frame's toggles lead both into it and back out of it.
  showTies(place) {
    const { n, present } = this;
    const toggles = this.toggles.slice(Math.min(place, this.tiesAt) + 1, Math.max(place, this.tiesAt) + 1).flat();
    for (const key of toggles) present.delete(key) || present.add(key);
    if (toggles.length || this.tiesAt < 0) {
      const edges = [...present].map((key) => [Math.floor(key / n), key % n]);
      const degrees = Array(n).fill(0);
      for (const edge of edges) for (const node of edge.slice(0, this.staticData.directed ? 1 : 2)) degrees[node] += 1;
      this.picture.setTies({ edges, degrees, widths: [...present].map((key) => this.widths.get(key)) });
    }
    this.tiesAt = place;
  }

  draw(round) {
    const { staticData, chosen, picture } = this;
    const place = this.rounds.findLastIndex((one) => one <= round);
    const [codes, ...levels] = this.frames[place];
    const traits = Object.entries(staticData.bounds).map(([name, [low, high]], row) =>
      [name, Array.from(levels[row], (level) => String(+(low + (level / this.top) * (high - low)).toPrecision(2)))],
    );
    const columns = { ...this.table, ...Object.fromEntries(traits) };
    const name = colouredBy(this.colour, columns, staticData);
    const key = name === BY_STRATEGY ? {} : colouring(columns[name], staticData.bounds[name]);
    fillColourMenu(this.menu, columns, name);
    showKey(this.key, key);
    this.round = round;
    this.showTies(place);
    picture.draw({ codes, colours: key.colours }, "degree", chosen, 0);
    picture.canvas.dataset.ties = this.present.size; // for tests
    this.drawPlots(place, columns, key.colours);
    this.numbers.forEach((number, code) => (number.textContent = `${(100 * this.shares[code][place]).toFixed(1)}%`));
    const about = chosen === null ? [] : [
      `${staticData.kind === "own" ? "" : "Player "}${staticData.names[chosen]}: ${staticData.strategies[codes[chosen]].name}`,
      `degree ${picture.ties.degrees[chosen]}`,
      ...Object.entries(columns).map(([column, values]) => `${column} ${values[chosen]}`),
    ];
    const slice = staticData.slices[Math.floor(Math.max(round - 1, 0) / this.dwell) % staticData.slices.length];
    this.who.textContent = about.join(", ") || (slice ?? "");
    cancelAnimationFrame(this.pending);
    if (picture.moving) this.pending = requestAnimationFrame(() => this.draw(this.round));
  }

  drawPlots(place, columns, colours) {
    const past = (course) => course.slice(0, place + 1);
    const [rounds, plots] = [past(this.rounds), [...this.plots]];
    const marks = this.marks.filter(([at]) => at <= this.round);
    const measured = Object.fromEntries(Object.entries(this.measured).map(([name, course]) => [name, past(course)]));
    if (this.staticData.traits.length) {
      drawTraits(plots.shift(), this.staticData, rounds, measured, marks);
      drawCloud(plots.shift(), this.staticData, columns, colours, measured);
    } else drawShares(plots.shift(), this.staticData, rounds, this.shares.map(past), marks);
    for (const name of this.others) drawMeasures(plots.shift(), name, rounds, { [name]: measured[name] });
  }
}

const runs = JSON.parse(document.getElementById("runs").textContent);
const unpacked = await Promise.all(runs.map(unpack));
const replays = runs.map((run, place) => new Replay(run, unpacked[place]));
const { rounds } = runs.reduce((one, other) => (other.rounds.at(-1) > one.rounds.at(-1) ? other : one));
const [play, pause, timeline, counter] = ["play", "pause", "timeline", "round"].map((id) => document.getElementById(id));
let playing = null;

function show(place) {
  timeline.value = place;
  counter.textContent = `Round ${rounds[place]}`;
  for (const replay of replays) replay.draw(rounds[place]);
}

function setPlaying(on) {
  cancelAnimationFrame(playing);
  play.setAttribute("aria-pressed", on);
  pause.setAttribute("aria-pressed", !on);
  const [first, began] = [timeline.valueAsNumber % (rounds.length - 1) || 0, performance.now()];
  function advance() {
    const passed = ((performance.now() - began) / 1000) * Math.max(SLOWEST, rounds.length / SECONDS);
    show(Math.min(first + Math.floor(passed), rounds.length - 1));
    if (timeline.valueAsNumber === rounds.length - 1) setPlaying(false);
    else playing = requestAnimationFrame(advance);
  }
  if (on) advance();
}

timeline.max = rounds.length - 1;
play.onclick = () => setPlaying(true);
pause.onclick = () => setPlaying(false);
onSlide(timeline, () => {
  setPlaying(false);
  show(timeline.valueAsNumber);
});
setPlaying(false);
new ResizeObserver(() => {
  for (const replay of replays) replay.picture.stale = true;
  show(timeline.valueAsNumber);
}).observe(document.querySelector("main"));
