// Plays the recordings in page.html. It is joined to the scripts in ../widget.

const SECONDS = 20; // for a whole long run
const SLOWEST = 10; // frames a second

async function unpack({ staticData, changes }) {
  const packed = Uint8Array.from(atob(changes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = staticData.degrees.length;
  for (let place = n; place < codes.length; place++) codes[place] ^= codes[place - n];
  return Array.from({ length: codes.length / n }, (_, frame) => codes.subarray(frame * n, frame * n + n));
}

class Replay {
  constructor(run, frames) {
    Object.assign(this, run, { frames, chosen: null });
    this.shares = run.staticData.strategies.map((_, code) =>
      frames.map((codes) => codes.reduce((count, one) => count + (one === code), 0) / codes.length),
    );
    this.picture = new NetworkPicture(make("canvas", { role: "img", "aria-label": "Network" }));
    this.plot = make("canvas", { role: "img", "aria-label": "Fractions over time" });
    this.who = make("div", { class: "who" });
    this.numbers = run.staticData.strategies.map(() => make("b"));
    const legend = run.staticData.strategies.map((strategy, code) => {
      const icon = make("canvas", { "aria-hidden": "true" });
      fillShape(freshPen(icon, 18, 18), strategy, 9, 9, 6);
      return make("span", {}, icon, `${strategy.name} ${strategy.title} `, this.numbers[code]);
    });
    const parts = [make("strong", {}, run.staticData.title), make("div", { class: "legend" }, ...legend)];
    document.querySelector("main").append(make("section", {}, ...parts, this.picture.canvas, this.who, this.plot));
    this.picture.canvas.onpointermove = (event) => this.choose(this.picture.find(event.offsetX, event.offsetY));
    this.picture.canvas.onpointerleave = () => this.choose(null);
  }

  choose(node) {
    this.chosen = node;
    this.draw(this.round);
  }

  draw(round) {
    const { staticData, chosen } = this;
    const place = this.rounds.findLastIndex((one) => one <= round);
    const past = (course) => course.slice(0, place + 1);
    this.round = round;
    this.picture.draw({ strategy: this.frames[place] }, "degree", chosen, 0);
    const marks = this.marks.filter(([at]) => at <= round);
    drawCourses(this.plot, "Share of the players", staticData.strategies, past(this.rounds), this.shares.map(past), 1, marks, (x) => `${100 * x}%`);
    this.numbers.forEach((number, code) => (number.textContent = `${(100 * this.shares[code][place]).toFixed(1)}%`));
    this.who.textContent = chosen === null ? "" :
      `${staticData.kind === "own" ? "" : "Player "}${staticData.names[chosen]}: ${staticData.strategies[this.frames[place][chosen]].name}, degree ${staticData.degrees[chosen]}`;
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
timeline.oninput = () => {
  setPlaying(false);
  show(timeline.valueAsNumber);
};
setPlaying(false);
new ResizeObserver(() => {
  for (const replay of replays) replay.picture.arrange(replay.staticData);
  show(timeline.valueAsNumber);
}).observe(document.querySelector("main"));
