// Joins the socket, the stage and the controls.
import { Camera } from "./camera.js";
import { legend } from "./colours.js";
import { byId, download, make } from "./dom.js";
import { KeyPanel } from "./keys.js";
import { Link } from "./link.js";
import { Plots } from "./plots.js";
import { cornersOf } from "./scenery.js";
import { Stage } from "./stage.js";

const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
const gl = canvas.getContext("webgl2", { alpha: false, depth: false });
const camera = new Camera(canvas, drawSoon);
const link = new Link(show, connected);
const plots = new Plots(byId("plots"));
const keys = new KeyPanel(byId("keys"), (key, value) => link.send({ do: "set", key, value }));
let stage = gl && new Stage(gl, camera);
/** @type {Scene} */
let scene;
/** @type {Frame} */
let frame;
/** @type {Promise<void> | null} */
let drawing = null;
let notices = 0;
/** Where the led dog is to go.
 * @type {number[]} */
let call = [0, 0];

/** @param {string} text */
function notify(text) {
  byId("notice").textContent = gl ? text : "This browser has no WebGL2 to draw the agents.";
}

/** @param {boolean} isOpen */
function connected(isOpen) {
  notify(isOpen ? "" : "The connection is lost. Trying again…");
  if (isOpen && scene) askForColour();
}

function askForColour() {
  const [kind, name] = byId("colour").value.split(" ");
  link.send({ do: "colour", property: kind === "property" ? name : "" });
}

function draw() {
  if (stage && frame) stage.draw(scene, byId("colour").value);
}

function drawSoon() {
  drawing = drawing || new Promise((resolve) => requestAnimationFrame(() => {
    drawing = null;
    draw();
    resolve();
  }));
  return drawing;
}

/** @param {Scene} next */
function setScene(next) {
  const colour = byId("colour");
  const isOneFlock = frame.counts.slice(1).every((count) => 20 * count < frame.counts[0]);
  const usual = next.marks === "arrows" && isOneFlock ? "heading" : "species";
  const chosen = scene ? colour.value : usual;
  if (!scene || scene.dimensions !== next.dimensions) camera.isFitted = true;
  scene = next;
  byId("name").textContent = scene.name;
  document.title = `${scene.name} · Kelpie`;
  colour.replaceChildren(
    ...["heading", "speed", "species"].map((name) => make("option", {}, name)),
    ...scene.properties.map((name) => make("option", { value: `property ${name}` }, name)));
  colour.value = chosen;
  colour.value = colour.value || "species";
  byId("timeline").hidden = !scene.frames;
  byId("timeline").max = String((scene.frames || 1) - 1);
  byId("rate-name").textContent = scene.frames ? "Frames/s" : "Steps/s";
  byId("seed").hidden = Boolean(scene.frames);
  byId("lead-label").hidden = !scene.leads;
  camera.isSolid = scene.dimensions === 3;
  if (camera.isFitted) camera.fit(cornersOf(scene, frame), 1);
  if (stage) stage.setScene(scene, frame);
  keys.build(scene.keys);
  plots.build(scene, frame);
  notify(scene.warnings.join(" "));
}

/** The flock's centre, which in a periodic box is a circular mean. */
function centre() {
  const axes = scene.dimensions;
  const rows = frame.shown[0];
  const position = new Uint16Array(frame.agents.buffer, frame.agents.byteOffset, rows * axes);
  const stride = Math.ceil(rows / 2000) * axes;
  return camera.target.map((same, d) => {
    if (d >= axes || rows === 0) return same;
    const [low, high] = frame.bounds.map((corner) => corner[d]);
    const places = Array.from({ length: Math.ceil(position.length / stride) }, (_, k) =>
      low + (position[k * stride + d] / 65535) * (high - low));
    const size = scene.periodic[d] && scene.box ? scene.box[1][d] - scene.box[0][d] : 0;
    if (!size) return places.reduce((sum, x) => sum + x) / places.length;
    const [sine, cosine] = [Math.sin, Math.cos].map((wave) =>
      places.reduce((sum, x) => sum + wave((2 * Math.PI * x) / size), 0));
    return (size * Math.atan2(sine, cosine)) / (2 * Math.PI);
  });
}

function describe() {
  const [all, shown] = [frame.counts, frame.shown].map((counts) => counts.reduce((a, b) => a + b));
  const parts = [`step ${frame.step.toLocaleString("en")}`, `${all.toLocaleString("en")} agents`];
  if (shown < all) parts.push(`showing a sample of ${shown.toLocaleString("en")}`);
  if (frame.finished) parts.push(frame.verdict ? `finished: ${frame.verdict}` : "finished");
  byId("status").textContent = parts.join(" · ");
  byId("play").textContent = frame.playing ? "Pause" : "Play";
  const given = { rate: frame.rate, timeline: frame.frame || 0 };
  for (const [id, value] of Object.entries(given)) {
    if (!byId(id).matches(":active, select:focus")) byId(id).value = String(value);
  }
  byId("legend").replaceChildren(...legend(scene, frame, byId("colour").value));
}

/** @param {Frame} next */
function show(next) {
  const leap = frame ? Math.abs(next.step - frame.step) : 0;
  frame = next;
  if (frame.scene) setScene(frame.scene);
  const [count, notice] = frame.notice;
  if (count !== notices) notify(notice);
  keys.show(frame.values, count !== notices && notice !== "");
  notices = count;
  plots.add(frame);
  describe();
  if (byId("follow").checked) {
    camera.target = centre();
  } else if (camera.isFitted && !byId("lead").checked) {
    camera.fit(cornersOf(scene, frame), 1 - 0.9 ** leap);
  }
  if (stage) stage.add(frame, byId("trails").checked);
  return drawSoon();
}

function fit() {
  camera.isFitted = true;
  camera.fit(cornersOf(scene, frame), 1);
  drawSoon();
}

/** @param {number[]} to */
function lead(to) {
  call = to;
  link.send({ do: "lead", to: to.map((x) => Number(x.toFixed(2))) });
}

const actions = {
  play: () => link.send({ do: "play", on: !frame.playing }),
  step: () => link.send({ do: "step" }),
  reset: () => link.send({ do: "reset" }),
  seed: () => link.send({ do: "set", key: "seed", value: String(Math.floor(1e6 * Math.random())) }),
  fit,
  "save-picture": () => {
    draw();
    canvas.toBlob((picture) => picture && download(picture, `kelpie-${frame.step}.png`));
  },
  "save-config": async () => {
    const answer = await fetch(`config.toml${location.search}`).catch(() => null);
    if (answer && answer.ok) download(await answer.blob(), "kelpie-replay.toml");
    else if (answer) notify(await answer.text());
  },
};
for (const [id, action] of Object.entries(actions)) byId(id).onclick = () => frame && action();
byId("rate").onchange = () => link.send({ do: "rate", rate: Number(byId("rate").value) });
byId("timeline").oninput = () => link.send({ do: "seek", frame: Number(byId("timeline").value) });
byId("colour").onchange = byId("trails").onchange = byId("follow").onchange = askForColour;
byId("lead").onchange = () => {
  call = camera.target.slice(0, 2);
  const leads = canvas.classList.toggle("leading", byId("lead").checked);
  if (!leads) link.send({ do: "lead", to: null });
};
canvas.addEventListener("pointermove", (event) => {
  if (byId("lead").checked) lead(camera.placeOf(event));
});
canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
canvas.addEventListener("webglcontextrestored", () => {
  stage = gl && new Stage(gl, camera);
  link.socket.close();
});
new ResizeObserver(() => (frame && camera.isFitted ? fit() : drawSoon())).observe(canvas);

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
/** @type {Record<string, () => void>} */
const SHORTCUTS = {
  " ": actions.play, ".": actions.step, r: actions.reset, f: fit,
  "+": () => camera.zoom(0.8), "=": () => camera.zoom(0.8), "-": () => camera.zoom(1.25),
};
document.onkeydown = (event) => {
  const isFree = event.target === canvas || event.target === document.body;
  if (!frame || !isFree || event.ctrlKey || event.metaKey || event.altKey) return;
  const arrow = ARROWS[event.key];
  const shortcut = SHORTCUTS[event.key.toLowerCase()];
  if (arrow && byId("lead").checked) lead(call.map((x, d) => x + (arrow[d] * camera.reach) / 20));
  else if (arrow) camera.push(-30 * arrow[0], 30 * arrow[1], event.shiftKey);
  else if (shortcut) shortcut();
  else return;
  event.preventDefault();
};
