// The animation of a plan.
const scene = JSON.parse($("scene").textContent);
const ROW = 18;
const robots = scene.robots;
const goals = robots.flatMap((robot) => robot.goals);
const crowded = robots.length > CROWD;
const amount = (time) => (scene.metre ? `${time.toFixed(1)} s` : `${Math.round(time).toLocaleString("en")} steps`);
const state = { time: 0, playing: false };

document.querySelector(".charging").hidden = robots.every((robot) => robot.charges.length === 0);

// ---- Where a robot is ----

function poseAt({ frames }, time) {
  let low = 0, high = frames.length / 4 - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (frames[4 * middle] <= time) low = middle; else high = middle - 1;
  }
  const a = 4 * low, b = Math.min(a + 4, frames.length - 4);
  const share = a === b ? 0 : (time - frames[a]) / (frames[b] - frames[a] || 1);
  const turn = frames[b + 3] - frames[a + 3];
  const mix = (offset) => frames[a + offset] + (frames[b + offset] - frames[a + offset]) * share;
  return { frame: a, x: mix(1), y: mix(2), angle: frames[a + 3] + (turn - TAU * Math.round(turn / TAU)) * share };
}

function drivingSpans({ frames }) {
  const spans = [];
  for (let a = 0; a + 4 < frames.length; a += 4) {
    if ([1, 2, 3].every((offset) => frames[a + offset] === frames[a + 4 + offset])) continue;
    if (spans.at(-1)?.[1] === frames[a]) spans.at(-1)[1] = frames[a + 4];
    else spans.push([frames[a], frames[a + 4]]);
  }
  return spans;
}

function levelAt(robot, pose) {
  const { frames, battery: [first, range, chargeTime] } = robot;
  if (!robot.miles) {
    robot.miles = [0];
    for (let a = 4; a < frames.length; a += 4) robot.miles.push(robot.miles.at(-1) + Math.hypot(frames[a + 1] - frames[a - 3], frames[a + 2] - frames[a - 2]));
  }
  const driven = ({ frame, x, y }) => robot.miles[frame / 4] + Math.hypot(x - frames[frame + 1], y - frames[frame + 2]);
  let level = first, before = 0;
  for (const [from, to] of robot.charges.filter(([from]) => from < state.time)) {
    const miles = driven(poseAt(robot, from));
    level = Math.min(1, level - (miles - before) / range + (Math.min(to, state.time) - from) / chargeTime);
    before = miles;
  }
  return level - (driven(pose) - before) / range;
}

// ---- The floor ----

const floor = new Floor(update);

function trace(pen, at, frames, from, to) {
  for (let a = from; a < frames.length && frames[a] <= to; a += 4) pen.lineTo(at.x(frames[a + 1]), at.y(frames[a + 2]));
}

function drawWholeRoutes(pen, at) {
  if (robots.length > 300 || scene.jobs) return;
  Object.assign(pen, { globalAlpha: crowded ? 0.15 : 0.3, lineWidth: crowded ? 1 : 2 });
  robots.forEach(({ frames }, index) => {
    pen.beginPath();
    trace(pen, at, frames, 0, Infinity);
    pen.strokeStyle = colour(index);
    pen.stroke();
  });
}

const loadOn = (robot) => robot.goals.reduce((sum, goal) => sum + (goal.to <= state.time ? goal.stop?.load ?? 0 : 0), 0);

function drawGoals(pen, at) {
  const numbered = goals.length <= 120 * floor.zoom ** 2 && at.width * floor.zoom > 500;
  Object.assign(pen, { font: "600 10px system-ui, sans-serif", textAlign: "center", lineWidth: numbered ? 2 : 1.5 });
  robots.forEach((robot, index) => robot.goals.forEach((goal, number) => {
    const x = at.x(goal.at[0]), y = at.y(goal.at[1]), served = goal.to <= state.time;
    pen.globalAlpha = 1;
    // A job's stop shows from its release until it is served.
    if (goal.stop) return goal.stop.release <= state.time && !served && drawStop(pen, x, y, goal.stop.load > 0, colour(index), crowded);
    if (x < -9 || y < -9 || x > at.width + 9 || y > at.height + 9) return;
    pen.globalAlpha = served ? 0.35 : 1;
    if (!numbered && goals.length > 300) {
      pen.fillStyle = colour(index);
      if (!served) pen.fillRect(x - 1, y - 1, 2, 2);
    } else {
      disc(pen, x, y, numbered ? 8 : 3.5, "#fff", colour(index));
      pen.fillStyle = INK;
      if (numbered) pen.fillText(served ? "✓" : number + 1, x, y + 0.5);
    }
  }));
  Object.assign(pen, { globalAlpha: 1, fillStyle: ALARM, font: "700 18px system-ui, sans-serif" });
  scene.unserved.forEach(([x, y]) => pen.fillText("×", at.x(x), at.y(y)));
}

// Until when a robot drives to its next stop, if that is released.
function nextStop(robot) {
  const next = robot.goals.find((goal) => goal.to > state.time);
  return next && (next.stop?.release ?? 0) <= state.time ? next.to : 0;
}

function drawFloor() {
  const at = floor.view(), pen = floor.begin(at, (backdrop) => drawWholeRoutes(backdrop, at));
  const poses = robots.map((robot) => poseAt(robot, state.time));
  if (!crowded) {
    robots.forEach((robot, index) => {
      pen.beginPath();
      pen.moveTo(at.x(poses[index].x), at.y(poses[index].y));
      trace(pen, at, robot.frames, poses[index].frame + 4, scene.jobs ? nextStop(robot) : Infinity);
      Object.assign(pen, { strokeStyle: colour(index), lineWidth: 2.5 }).stroke();
    });
  }
  drawGoals(pen, at);
  poses.forEach((pose, index) => {
    const robot = robots[index], isLoaded = scene.jobs && loadOn(robot) > 1e-6;
    const caption = () => (robot.battery ? `${robot.name} ${Math.round(100 * levelAt(robot, pose))}%` : robot.name);
    drawRobot(pen, at, { ...pose, angle: scene.metre && pose.angle, radius: robot.radius, ink: colour(index), isLoaded, caption }, crowded);
  });
  if (scene.metre) drawScale(pen, at, scene.metre);
}

// ---- The timeline: only the rows in sight are drawn ----

const spans = robots.map(drivingSpans);
const gutter = () => Math.min(96, $("scroller").clientWidth / 5);

function drawTimeline() {
  const width = $("scroller").clientWidth, height = Math.min(robots.length * ROW, Math.floor(innerHeight * 0.24));
  $("timeline").style.height = `${height}px`;
  $("filler").style.height = `${robots.length * ROW - height}px`;
  const pen = sized($("timeline"), width, height), top = $("scroller").scrollTop;
  const x = (time) => gutter() + (time / (scene.makespan || 1)) * (width - gutter() - 3);
  const bar = (from, to, y, thickness, least) => pen.fillRect(x(from), y - thickness / 2, Math.max(x(to) - x(from), least), thickness);
  pen.font = "12px system-ui, sans-serif";
  for (let index = Math.floor(top / ROW); index < robots.length && index * ROW < top + height; index++) {
    const robot = robots[index], y = index * ROW - top + ROW / 2;
    pen.fillStyle = "#7b8694";
    bar(0, Math.max(robot.frames.at(-4), robot.goals.at(-1)?.to ?? 0), y, 2, 0);
    pen.fillStyle = colour(index);
    spans[index].forEach(([from, to]) => bar(from, to, y, 9, 1));
    pen.fillStyle = "#1a8a3c";
    robot.charges.forEach(([from, to]) => bar(from, to, y, 4, 1));
    pen.fillStyle = INK;
    robot.goals.forEach((goal) => bar(goal.from, goal.to, y, 13, 2));
    pen.fillText(robot.name.length > 14 ? `${robot.name.slice(0, 13)}…` : robot.name, 0, y, gutter() - 6);
  }
  pen.fillStyle = ALARM;
  pen.fillRect(x(state.time) - 1, 0, 2, height);
}

// ---- Controls ----

function draw() {
  drawFloor();
  drawTimeline();
  $("scrub").value = state.time;
  $("clock").textContent = amount(state.time);
  const done = goals.filter((goal) => goal.to <= state.time && (!scene.jobs || goal.stop?.last)).length;
  $("served").textContent = `${done} of ${scene.jobs || goals.length + scene.unserved.length}`;
  $("play").textContent = state.playing ? "Pause" : "Play";
}

let lastFrame = null, frameWanted = false;
function update(changes) {
  Object.assign(state, changes);
  if (frameWanted) return;
  frameWanted = true;
  requestAnimationFrame((now) => {
    frameWanted = false;
    if (state.playing) state.time = Math.min(scene.makespan, state.time + ((now - (lastFrame ?? now)) / 1000) * $("speed").value);
    state.playing &&= state.time < scene.makespan;
    lastFrame = state.playing ? now : null;
    draw();
    if (state.playing) update();
  });
}

const seek = (time) => update({ time: Math.max(0, Math.min(scene.makespan, time)) });
const toggle = () => update({ playing: !state.playing, time: state.time < scene.makespan ? state.time : 0 });

function figure(label, value, id) {
  const item = $("figures").appendChild(document.createElement("div"));
  item.appendChild(document.createElement("dt")).textContent = label;
  Object.assign(item.appendChild(document.createElement("dd")), { textContent: value, id });
}

$("title").textContent = count(robots.length, "robot") + (scene.jobs ? `, ${count(scene.jobs, "job")}` : goals.length ? `, ${count(goals.length, "goal")}` : "");
for (const name of ["leadtime", "flowtime", "makespan"].filter((name) => scene[name] !== null)) {
  figure(name, amount(scene[name]), name);
  if (name === scene.objective && scene.bound > 0) figure("its lower bound", amount(scene.bound), "bound");
}
figure(scene.jobs ? "jobs done" : "goals served", "", "served");
$("served").parentNode.hidden = goals.length + scene.unserved.length === 0;
const speeds = [0.5, 1, 2, 5, 10, 20, 50, 100];
speeds.forEach((speed) => $("speed").add(new Option(`${speed}×`, speed)));
$("speed").value = speeds.find((speed) => speed >= 1 && scene.makespan / speed <= 30) ?? 100;
$("scrub").max = scene.makespan;

$("play").onclick = toggle;
$("scrub").oninput = () => seek(+$("scrub").value);
$("scroller").onscroll = () => update();
$("timeline").onclick = (event) => seek(((event.offsetX - gutter()) / ($("scroller").clientWidth - gutter() - 3)) * scene.makespan);
onkeydown = (event) => {
  if (event.key === " " && event.target === document.body) toggle();
};

floor.show(scene);
// An address that ends in #t=12 opens paused at that time.
const opening = /^#t=(\d+\.?\d*)$/.exec(location.hash);
state.time = Math.min(scene.makespan, +(opening?.[1] ?? 0));
update({ playing: !opening && !matchMedia("(prefers-reduced-motion: reduce)").matches });
