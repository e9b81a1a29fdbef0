// The ties as they change: those that have just appeared or vanished, and a layout that follows.

const FADE_MILLISECONDS = 600;
const MOST_FADING = 400;
const RELAX_STEPS = 40; // after the latest change
const LONGEST_STEP = 0.008; // of a player, in a picture that spans from −1 to 1

class Ties {
  constructor(staticData) {
    this.places = staticData.places.map((place) => [...place]);
    this.mayMove = !staticData.slices.length; // contact data is laid out by all of its ties
    Object.assign(this, { edges: null, fading: [], steps: 0, moved: false });
  }

  set({ edges, widths, degrees }) {
    if (this.edges) {
      const key = ([from, to]) => from * degrees.length + to;
      const [before, now] = [new Set(this.edges.map(key)), new Set(edges.map(key))];
      const since = performance.now();
      const changed = [
        ...edges.filter((edge) => !before.has(key(edge))).map((edge) => ({ edge, since, added: true })),
        ...this.edges.filter((edge) => !now.has(key(edge))).map((edge) => ({ edge, since, added: false })),
      ];
      if (changed.length && !STILLNESS.matches) {
        if (changed.length <= MOST_FADING) this.fading = [...this.fading, ...changed].slice(-MOST_FADING);
        this.steps = this.mayMove ? RELAX_STEPS : 0;
      }
    }
    Object.assign(this, { edges, widths, degrees });
  }

  // Those still to be seen, each with the share of its time that is left.
  fadingAt(now) {
    this.fading = this.fading.filter(({ since }) => now - since < FADE_MILLISECONDS);
    return this.fading.map((one) => ({ ...one, left: 1 - (now - one.since) / FADE_MILLISECONDS }));
  }

  // One small step: toward the neighbours, away from whoever is too close, and keeping the size.
  relax() {
    const { places, degrees } = this;
    const n = places.length;
    const pushes = places.map(() => [0, 0]);
    const push = (node, other, amount) => [0, 1].forEach((axis) => (pushes[node][axis] += amount * (places[other][axis] - places[node][axis])));
    for (const [from, to] of this.edges) {
      push(from, to, 0.01 / Math.max(1, degrees[from]));
      push(to, from, 0.01 / Math.max(1, degrees[to]));
    }
    const room = 2 / Math.sqrt(n);
    const cellOf = ([x, y]) => Math.floor(x / room) * 1000 + Math.floor(y / room);
    const cells = new Map();
    places.forEach((place, node) => {
      const cell = cellOf(place);
      for (const near of [-1001, -1000, -999, -1, 0, 1, 999, 1000, 1001]) {
        for (const other of cells.get(cell + near) ?? []) {
          const distance = Math.hypot(places[other][0] - place[0], places[other][1] - place[1]) + 1e-6;
          if (distance >= room) continue;
          push(node, other, 0.2 * (1 - room / distance));
          push(other, node, 0.2 * (1 - room / distance));
        }
      }
      cells.has(cell) ? cells.get(cell).push(node) : cells.set(cell, [node]);
    });
    const centre = [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / n);
    const spread = Math.sqrt(places.reduce((sum, [x, y]) => sum + x * x + y * y, 0) / n);
    places.forEach((place, node) => {
      const step = pushes[node].map((amount, axis) => amount - 0.1 * centre[axis] + 0.3 * (0.69 - spread) * place[axis]);
      const shorten = Math.min(1, LONGEST_STEP / (Math.hypot(...step) + 1e-9));
      for (const axis of [0, 1]) place[axis] = Math.max(-1, Math.min(1, place[axis] + shorten * step[axis]));
    });
    this.steps -= 1;
    this.moved = true;
  }
}
