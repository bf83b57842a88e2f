"use strict";
// What the animation and the console share: a view of the floor that pans and zooms, and how things on it look.
// Names reach a page only through textContent and fillText, so they stay text.
const $ = (id) => document.getElementById(id);
const INK = "#1c2430", LOAD = "#e8c98f", ALARM = "#b00020", TAU = 2 * Math.PI;
const FONT = "Inter, system-ui, sans-serif";
const [COLOURS, CHARGER, PARKING] = /*PALETTE*/;
const colour = (index) => COLOURS[index % COLOURS.length];
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
// With more robots than this, each is drawn small and without its name until there is room.
const CROWD = 60;

function sized(canvas, width, height) {
  const [w, h] = [width, height].map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  if (canvas.width !== w || canvas.height !== h) Object.assign(canvas, { width: w, height: h });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return Object.assign(pen, { lineJoin: "round", lineCap: "round", textBaseline: "middle" });
}

// ---- The view ----

// A site has an `image` of `width` by `height` units, the units in a `metre`, and `zones`, `places`, `chargers` and
// `parking` in those units.
class Floor {
  image = new Image();
  // What changes only with the view is drawn once and copied.
  backdrop = document.createElement("canvas");
  pointers = new Map();
  // Gets a tap's place on the canvas.
  ontap = () => {};

  constructor(redraw) {
    this.redraw = onresize = this.image.onload = () => redraw();
    // The panels round it take their room without the window changing.
    new ResizeObserver(this.redraw).observe($("floor"));
    $("zoom-in").onclick = () => this.zoomBy(1.5);
    $("zoom-out").onclick = () => this.zoomBy(1 / 1.5);
    $("fit").onclick = () => this.fit();
    $("floor").addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    $("floor").onpointerdown = (event) => this.press(event);
    $("floor").onpointermove = (event) => this.drag(event);
    $("floor").onpointerup = $("floor").onpointercancel = (event) => this.lift(event);
  }

  show(site) {
    const isAnother = site.width !== this.site?.width || site.height !== this.site?.height;
    if (site.image !== this.site?.image) this.image.src = site.image;
    Object.assign(this, { site, backdropKey: "" });
    if (isAnother) this.fit();
  }

  // For one frame: the canvas's size, where a point of the site is on it, and where robots' names have been put.
  view() {
    const { clientWidth: width, clientHeight: height } = $("floor");
    const scale = 0.96 * this.zoom * Math.min(width / this.site.width, height / this.site.height);
    return {
      width, height, scale, names: [],
      x: (x) => width / 2 + (x - this.x) * scale,
      y: (y) => height / 2 + (y - this.y) * scale,
      under: (x, y) => [this.x + (x - width / 2) / scale, this.y + (y - height / 2) / scale],
    };
  }

  move(changes) {
    Object.assign(this, changes);
    this.redraw();
  }

  fit() {
    if (this.site) this.move({ zoom: 1, x: this.site.width / 2, y: this.site.height / 2 });
  }

  zoomBy(factor, dx = 0, dy = 0) {
    if (!this.site) return;
    const zoom = Math.max(0.5, Math.min(200, this.zoom * factor)), shift = (1 - this.zoom / zoom) / this.view().scale;
    this.move({ zoom, x: this.x + dx * shift, y: this.y + dy * shift });
  }

  panBy(dx, dy) {
    if (this.site) this.move({ x: this.x + dx / this.view().scale, y: this.y + dy / this.view().scale });
  }

  wheel(event) {
    event.preventDefault();
    const { clientWidth: width, clientHeight: height } = $("floor");
    this.zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX - width / 2, event.offsetY - height / 2);
  }

  press(event) {
    this.tap = this.pointers.size === 0 && event.button === 0 ? event : null;
    this.pointers.set(event.pointerId, event);
    $("floor").setPointerCapture(event.pointerId);
  }

  // One finger or the mouse drags; two fingers pinch.
  drag(event) {
    const before = this.pointers.get(event.pointerId);
    const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
    if (!before || (this.tap && apart(event, this.tap) < 6)) return;
    this.tap = null;
    const other = [...this.pointers.values()].find((pointer) => pointer.pointerId !== event.pointerId);
    if (other) this.zoomBy(apart(event, other) / apart(before, other));
    const fingers = this.pointers.size;
    this.panBy((before.clientX - event.clientX) / fingers, (before.clientY - event.clientY) / fingers);
    this.pointers.set(event.pointerId, event);
  }

  lift(event) {
    if (this.tap && this.site && event.type === "pointerup") this.ontap(event.offsetX, event.offsetY);
    this.tap = null;
    this.pointers.delete(event.pointerId);
  }

  // Clears the canvas, draws the site and returns the pen. `drawMore` adds to the backdrop.
  begin(at, drawMore = () => {}) {
    const key = [at.width, at.height, this.zoom, this.x, this.y, this.image.complete, devicePixelRatio].join();
    if (key !== this.backdropKey) {
      this.backdropKey = key;
      const pen = sized(this.backdrop, at.width, at.height), { width, height } = this.site;
      pen.globalAlpha = 1;
      pen.imageSmoothingEnabled = at.scale * width < 2 * this.image.width;
      if (this.image.complete) pen.drawImage(this.image, at.x(0), at.y(0), width * at.scale, height * at.scale);
      drawSite(pen, at, this.site, this.zoom);
      drawMore(pen);
    }
    const pen = sized($("floor"), at.width, at.height);
    pen.drawImage(this.backdrop, 0, 0, at.width, at.height);
    return pen;
  }
}

// ---- How things look ----

function label(pen, text, x, y, ink = INK) {
  Object.assign(pen, { lineWidth: 3, strokeStyle: "#fff", fillStyle: ink });
  // The label of something in sight stays in sight.
  const half = Math.min(160, pen.measureText(text).width) / 2, width = pen.canvas.width / devicePixelRatio;
  if (x > 0 && x < width) x = Math.max(half + 2, Math.min(width - half - 2, x));
  pen.strokeText(text, x, y, 160);
  pen.fillText(text, x, y, 160);
}

function line(pen, at, points) {
  points.forEach(([x, y], index) => pen[index ? "lineTo" : "moveTo"](at.x(x), at.y(y)));
}

function disc(pen, x, y, radius, fill, stroke) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TAU);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke }).stroke();
}

function box(pen, x, y, side, stroke) {
  Object.assign(pen, { fillStyle: LOAD, strokeStyle: stroke });
  pen.fillRect(x - side / 2, y - side / 2, side, side);
  pen.strokeRect(x - side / 2, y - side / 2, side, side);
}

function drawSite(pen, at, site, zoom) {
  const hasRoom = at.width * zoom > 500;
  Object.assign(pen, { font: `11px ${FONT}`, textAlign: "center" });
  for (const zone of site.zones) {
    pen.beginPath();
    line(pen, at, [...zone.corners, zone.corners[0]]);
    Object.assign(pen, { globalAlpha: 0.16, fillStyle: zone.colour }).fill();
    zone.arrow.forEach((stroke) => line(pen, at, stroke));
    Object.assign(pen, { globalAlpha: 1, strokeStyle: zone.colour, lineWidth: 1.5 }).stroke();
    const top = Math.min(...zone.corners.map(([, y]) => y));
    if (zone.isClosed || (hasRoom && site.zones.length <= 40 * zoom)) label(pen, zone.caption, at.x(zone.middle[0]), at.y(top) - 8);
  }
  // Each name needs some 8,000 square pixels of floor.
  const areNamed = 8000 * site.places.length <= site.width * site.height * at.scale ** 2;
  for (const [name, [x, y]] of site.places) {
    disc(pen, at.x(x), at.y(y), areNamed ? 3 : 1.2, "#8d97a4");
    if (areNamed) label(pen, name, at.x(x), at.y(y) + 14, "#505a66");
  }
  const side = hasRoom ? 14 : 8;
  pen.font = `700 ${side - 2}px ${FONT}`;
  for (const [berths, fillStyle, letter] of [[site.chargers, CHARGER, "+"], [site.parking, PARKING, "P"]]) {
    for (const [x, y] of berths) {
      Object.assign(pen, { fillStyle }).fillRect(at.x(x) - side / 2, at.y(y) - side / 2, side, side);
      Object.assign(pen, { fillStyle: "#fff" }).fillText(letter, at.x(x), at.y(y) + 0.5);
    }
  }
}

// A job's stop: a box where a load waits, and a ring where one goes.
function drawStop(pen, x, y, hasLoad, ink, crowded) {
  if (hasLoad) box(pen, x, y, crowded ? 4 : 10, ink);
  else disc(pen, x, y, crowded ? 2 : 5, "#fff", ink);
}

// `angle` is null on a cell map. `caption` gives its words, and is asked only where there is room for them.
function drawRobot(pen, at, { x, y, angle, radius, ink, isLoaded, caption }, crowded) {
  [x, y, radius] = [at.x(x), at.y(y), Math.max(radius * at.scale, crowded ? 3 : 5)];
  if (x < -radius || y < -radius || x > at.width + radius || y > at.height + radius) return;
  pen.lineWidth = 1.5;
  disc(pen, x, y, radius, ink, radius > 4 && "#fff");
  if (angle !== null && radius > 4) disc(pen, x + 0.55 * radius * Math.cos(angle), y + 0.55 * radius * Math.sin(angle), 0.22 * radius, "#fff");
  if (isLoaded && radius >= 5) box(pen, x, y, 1.1 * radius, radius > 8 ? INK : LOAD);
  if (crowded && radius < 8) return;
  nameRobot(pen, at, caption(), x, y, radius);
}

// Above the robot, or below it if another's name is there.
function nameRobot(pen, at, text, x, y, radius) {
  Object.assign(pen, { font: `600 13px ${FONT}`, textAlign: "center" });
  const half = Math.min(160, pen.measureText(text).width) / 2;
  const isFree = (row) => at.names.every((other) => Math.abs(other.x - x) > other.half + half + 2 || Math.abs(other.row - row) > 13);
  const row = [y - radius - 9, y + radius + 10].find(isFree) ?? y - radius - 23;
  at.names.push({ x, half, row });
  label(pen, text, x, row);
}

function drawScale(pen, at, metre) {
  const metres = 10 ** Math.floor(Math.log10(160 / (metre * at.scale)));
  Object.assign(pen, { fillStyle: INK, textAlign: "left", font: `12px ${FONT}` });
  pen.fillRect(10, at.height - 12, metres * metre * at.scale, 3);
  pen.fillText(`${metres} m`, 10, at.height - 22);
}
