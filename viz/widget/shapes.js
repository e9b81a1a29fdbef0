// Small drawing helpers. The scripts in this folder are joined into one module, by static_data.py.

const INK = "#1c2733";
const FONT = "system-ui, sans-serif";
const STILLNESS = matchMedia("(prefers-reduced-motion: reduce)");

// Corners of each Matplotlib marker, scaled so that all have about a unit circle's area.
const CORNERS = {
  s: [[-0.89, -0.89], [0.89, -0.89], [0.89, 0.89], [-0.89, 0.89]],
  D: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  "^": [[0, -1.45], [1.3, 0.85], [-1.3, 0.85]],
  v: [[0, 1.45], [1.3, -0.85], [-1.3, -0.85]],
  "*": [[0, -1.6], [0.5, -0.5], [1.6, 0], [0.5, 0.5], [0, 1.6], [-0.5, 0.5], [-1.6, 0], [-0.5, -0.5]],
};

function addShape(pen, shape, x, y, r) {
  if (!CORNERS[shape]) {
    pen.moveTo(x + r, y);
    pen.arc(x, y, r, 0, 2 * Math.PI);
    return;
  }
  CORNERS[shape].forEach(([dx, dy], i) => pen[i ? "lineTo" : "moveTo"](x + dx * r, y + dy * r));
  pen.closePath();
}

function fillShape(pen, strategy, x, y, r, colour = strategy.colour) {
  pen.beginPath();
  addShape(pen, strategy.shape, x, y, r);
  pen.fillStyle = colour;
  pen.fill();
}

// An empty canvas with as many pixels as the screen has, to be drawn on in CSS pixels.
function freshPen(canvas, width = canvas.clientWidth, height = canvas.clientHeight, white = true) {
  const scale = window.devicePixelRatio || 1;
  const [across, down] = [Math.round(width * scale), Math.round(height * scale)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.fillStyle = "white";
  pen[white ? "fillRect" : "clearRect"](0, 0, width, height);
  return pen;
}

// Text always goes in as text, never as markup: players' names come from users' files.
function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// Bring what a press has just opened into sight. What a link opens with stays where it is.
function reveal(element, block = "nearest") {
  if (navigator.userActivation?.isActive) requestAnimationFrame(() => element.scrollIntoView({ block }));
}

// A browser moves a slider to wherever a finger lands, even if that finger then scrolls the page.
// So we hold the value back until the finger goes sideways, or turns out to have tapped.
function onSlide(slider, moving, done = () => {}) {
  let touch = null;
  const isHeld = () => touch && !touch.slides;
  slider.style.touchAction = "pan-y";
  slider.onkeydown = () => (touch = null);
  slider.onpointerdown = ({ pointerType, screenX: x, screenY: y }) => (touch = pointerType === "mouse" ? null : { x, y, was: slider.value });
  slider.onpointermove = ({ screenX, screenY }) => {
    if (!isHeld()) return;
    const [across, down] = [Math.abs(screenX - touch.x), Math.abs(screenY - touch.y)];
    touch.scrolls ||= down > 8 && down > across;
    touch.slides = across > 8 && !touch.scrolls;
  };
  slider.onpointercancel = () => touch && (touch.scrolls = true);
  slider.onpointerup = () => {
    if (!isHeld() || touch.scrolls || touch.wanted === undefined) return;
    [slider.value, touch] = [touch.wanted, null];
    moving();
    done();
  };
  slider.oninput = (event) => (isHeld() && event.isTrusted ? ([touch.wanted, slider.value] = [slider.value, touch.was]) : moving());
  slider.onchange = (event) => (isHeld() && event.isTrusted) || done();
}

function save(name, href) {
  make("a", { href, download: name }).click();
}
