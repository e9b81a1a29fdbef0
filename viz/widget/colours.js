// Colouring the players by a trait or a column, in place of their strategies.

const SCALE = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [240, 215, 30]]; // after viridis
const GROUP_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A800", "#1c2733"];
const NO_COLOUR = "#c4cbd2";
const BY_STRATEGY = "strategy";

const SHADES = Array.from({ length: 65 }, (_, step) => {
  const [stop, part] = step === 64 ? [3, 1] : [step >> 4, (step % 16) / 16];
  return `rgb(${SCALE[stop].map((low, channel) => Math.round(low + part * (SCALE[stop + 1][channel] - low)))})`;
});

// What was asked for, if the run has it; else the first trait that evolves.
function colouredBy(wanted, columns, staticData) {
  return wanted === BY_STRATEGY || Object.hasOwn(columns, wanted) ? wanted : (staticData.traits[0] ?? BY_STRATEGY);
}

// Each player's colour, and the key to those. Values are text, and empty where there is none.
function colouring(values, bounds) {
  const kinds = [...new Set(values)].filter((value) => value !== "");
  if (bounds || (kinds.length > GROUP_COLOURS.length && kinds.every((value) => Number.isFinite(+value)))) {
    const [low, high] = bounds ?? [Math.min(...kinds), Math.max(...kinds)];
    const shade = (value) => SHADES[Math.round(64 * Math.min(1, Math.max(0, (value - low) / (high - low))))];
    return { colours: values.map((value) => (value === "" ? NO_COLOUR : shade(value))), scale: [low, high] };
  }
  kinds.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const groups = kinds.slice(0, GROUP_COLOURS.length).map((value, place) => [value, GROUP_COLOURS[place]]);
  const colourOf = new Map(groups);
  if (values.some((value) => !colourOf.has(value))) groups.push([kinds.length > groups.length ? "others" : "none", NO_COLOUR]);
  return { colours: values.map((value) => colourOf.get(value) ?? NO_COLOUR), groups };
}

function showKey(element, { scale, groups } = {}) {
  const shown = JSON.stringify([scale, groups]);
  if (element.shown === shown) return;
  element.shown = shown;
  const swatch = (background, width) => {
    const box = make("i");
    Object.assign(box.style, { display: "inline-block", height: "10px", margin: "0 3px", width, background });
    return box;
  };
  const bar = () => swatch(`linear-gradient(90deg, ${SCALE.map((colour) => `rgb(${colour})`)})`, "70px");
  const parts = scale ? [make("span", {}, String(scale[0]), bar(), String(scale[1]))] :
    (groups ?? []).map(([value, colour]) => make("span", {}, swatch(colour, "10px"), value));
  element.replaceChildren(...parts);
}

// `options` are pairs of a value and its words. A menu is left alone unless they have changed.
function fillMenu(menu, options, chosen) {
  const shown = JSON.stringify(options);
  if (menu.shown !== shown) menu.replaceChildren(...options.map(([value, words]) => new Option(words, value)));
  if (menu.shown !== shown || menu.chosen !== chosen) menu.value = chosen;
  Object.assign(menu, { shown, chosen, hidden: options.length < 2 });
}

function fillColourMenu(menu, columns, chosen) {
  fillMenu(menu, [BY_STRATEGY, ...Object.keys(columns)].map((name) => [name, `Colour: ${name}`]), chosen);
}
