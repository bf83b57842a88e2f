// Making a job or an area, from taps on the map or from the keyboard.

// `kind` is "job", "area" or null. Each point has `at`, its `row`, and perhaps a place's `name`.
const draft = { kind: null, points: [], isSending: false };
const WORDS = {
  job: { title: "New job", hint: "Click its stops in order: first where the load is, last where it goes.", send: "Send the job" },
  area: { title: "Close an area", hint: "Click two opposite corners, or every corner in order.", send: "Close the area" },
};

// With null, it discards the draft.
function compose(kind) {
  const hadFocus = $("composer").contains(document.activeElement);
  Object.assign(draft, { kind, points: [] });
  $("composer").reset();
  $("points").replaceChildren();
  Object.assign($("composer"), { hidden: !kind, className: `of-${kind}-draft` });
  $("tools").hidden = !!kind;
  if (kind) {
    $("composer-title").textContent = WORDS[kind].title;
    $("composer-hint").textContent = WORDS[kind].hint;
    $("send").textContent = WORDS[kind].send;
    $("who").replaceChildren(new Option("any", ""), ...live.status.robots.map(({ name }) => new Option(name, name)));
    $("places").replaceChildren(...(live.map?.places ?? []).map(({ name }) => new Option(name, name)));
  } else if (hadFocus) {
    $("new-job").focus();
  }
  noteDraft();
}

function noteDraft() {
  $("send").disabled = draft.points.length < (draft.kind === "area" ? 2 : 1);
  $("refusal").textContent = "";
  redraw();
}

function addPoint({ name, at }) {
  if (document.body.classList.contains("watching")) return;
  if (!draft.kind) compose("job");
  const point = { name, at, row: $("points").appendChild(fromTemplate("point-row")) };
  draft.points.push(point);
  put(point.row.querySelector("b"), name ?? at.join(", "));
  point.row.querySelector("button").onclick = () => {
    draft.points.splice(draft.points.indexOf(point), 1);
    point.row.remove();
    $("send").focus();
    noteDraft();
  };
  noteDraft();
}

// Returns whether the field is empty now.
function addTyped() {
  const text = $("place").value.trim(), numbers = text.split(/[,\s]+/).filter(Boolean).map(Number);
  const isPoint = [2, 3].includes(numbers.length) && numbers.every(Number.isFinite);
  const place = live.map?.places.find(({ name }) => name === text) ?? (isPoint && { at: numbers });
  if (place) {
    addPoint(place);
    $("place").value = "";
  } else if (text) {
    $("refusal").textContent = `No place is named "${text}". Give a place's name, or metres such as 3.5, 2`;
  }
  return !$("place").value.trim();
}

// Two corners make a rectangle, which is upright on the screen.
function outline() {
  const corners = draft.points.map(({ at }) => at.slice(0, 2));
  if (corners.length !== 2 || !live.map) return corners;
  const [[left, top], [right, bottom]] = corners.map(toSite);
  return [[left, top], [right, top], [right, bottom], [left, bottom]].map((corner) => toWorld(corner).map((value) => +value.toFixed(3)));
}

function drawDraft(pen, at) {
  const ink = draft.kind === "area" ? ALARM : INK, points = draft.points.map((point) => toSite(point.at));
  const corners = draft.kind === "area" ? outline().map(toSite) : [];
  pen.setLineDash([5, 5]);
  stroke(pen, at, corners.length ? [...corners, corners[0]] : points, { strokeStyle: ink, lineWidth: 2 });
  pen.setLineDash([]);
  Object.assign(pen, { font: `600 11px ${FONT}`, textAlign: "center" });
  points.forEach(([x, y], index) => {
    disc(pen, at.x(x), at.y(y), 9, ink);
    pen.fillStyle = "#fff";
    pen.fillText(index + 1, at.x(x), at.y(y) + 0.5);
  });
}

async function sendJob(name) {
  const stop = ({ name, at, row }) => ({ at: name ?? at, dwell: +row.querySelector(".dwell").value, confirm: row.querySelector(".confirm").checked });
  const job = { name, stops: draft.points.map(stop), load: +($("load").value || 1), robots: $("who").value ? [$("who").value] : undefined };
  const [taken] = (await call("POST", "/api/jobs", job)).jobs;
  return `job ${taken.name} is ${taken.state}`;
}

const sendArea = async (name) => `closed ${(await call("POST", "/api/zones", { name, polygon: outline() })).name}`;

$("composer").onsubmit = async (event) => {
  event.preventDefault();
  if (draft.isSending || !addTyped()) return;
  draft.isSending = true;
  try {
    const name = $("name").value.trim() || undefined;
    toast(draft.kind === "job" ? await sendJob(name) : await sendArea(name));
    compose(null);
  } catch (error) {
    $("refusal").textContent = capital(error.message);
  }
  draft.isSending = false;
};
$("add-place").onclick = addTyped;
$("place").onkeydown = (event) => {
  if (event.key !== "Enter" || !$("place").value.trim()) return;
  event.preventDefault();
  addTyped();
};
for (const kind of ["job", "area"]) {
  $(`new-${kind}`).onclick = (event) => {
    compose(kind);
    // By keyboard. On a phone the focus would raise a keyboard over the map.
    if (event.detail === 0) $("place").focus();
  };
}
$("discard").onclick = () => compose(null);
onkeydown = (event) => {
  if (event.key === "Escape" && !document.querySelector("dialog[open]")) compose(null);
};
