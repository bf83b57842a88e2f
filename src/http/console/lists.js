// The lists of robots, jobs and zones, and the log.

const LOG_ROWS = 200;
// In milliseconds: for how long a list keeps its order after a pointer has moved over it.
const HOLD = 1500;
// In seconds: less would be shown as none.
const LEAST_LATENESS = 0.5;
// So many robots are found without a filter.
const FEW_ROBOTS = 10;
const fromTemplate = (id) => $(id).content.firstElementChild.cloneNode(true);
const pathOf = (kind, name, action = "") => `/api/${kind}/${encodeURIComponent(name)}${action}`;

// A length of time, in words.
function span(seconds) {
  const whole = Math.round(Math.abs(seconds)), minutes = Math.floor(whole / 60);
  if (whole < 300) return `${whole} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// The planner calls a job's stop a goal.
const inJobWords = (message) => message.replace(/\bgoal "([^"]+)\/(\d+)"/g, 'stop $2 of job "$1"');

// A button that opens the closed zone which a message blames.
function offerToOpen(button, message) {
  const zone = live.status.zones.find(({ name, state }) => state === "closed" && message.includes(`zone ${JSON.stringify(name)}`));
  put(button, zone ? `Open ${zone.name}` : "");
  button.onclick = () => command("POST", pathOf("zones", zone.name, "/open"));
}

// An element with no text is hidden.
function put(element, text) {
  if (element.textContent !== text) element.textContent = text;
  if (element.hidden !== !text) element.hidden = !text;
}

function putState(pill, state) {
  put(pill, state);
  if (pill.dataset.state !== state) pill.dataset.state = state;
}

// A list keeps each item's row, so that the focus stays. While a pointer moves over it, no row changes its place: a
// click must not land on another robot's button.
function keepList(list, items, template, fill) {
  const rows = new Map([...list.children].map((row) => [row.key, row])), focused = document.activeElement;
  const isHeld = performance.now() - (list.pointedAt ?? -Infinity) < HOLD;
  list.onpointermove ??= () => (list.pointedAt = performance.now());
  let next = list.firstElementChild;
  for (const item of items) {
    const key = item.key ?? item.name, row = rows.get(key) ?? Object.assign(fromTemplate(template), { key });
    rows.delete(key);
    fill(row, item, (selector) => row.querySelector(selector));
    if (row === next) next = next.nextElementSibling;
    else if (!isHeld) list.insertBefore(row, next);
    else if (!row.isConnected) list.append(row);
  }
  for (const row of rows.values()) row.remove();
  if (focused !== document.activeElement && list.contains(focused)) focused.focus({ preventScroll: true });
}

// ---- Robots ----

async function applyRemedy({ action, name, path }) {
  const warning = `Release ${name} only if it is gone, or you have seen that it stands. Other robots will drive where it was.`;
  if (action !== "release" || (await ask(warning, "Keep its claim", ["Release it"]))) command("POST", path);
}

const remedyLabel = ({ action, name }, { paused }) => (action === "resume" && !paused ? `Try ${name} again now` : `${capital(action)} ${name}`);

function stateOf(robot) {
  if (robot.x === null) return "unseen";
  return robot.charging && !robot.needs_attention ? "charging" : robot.state;
}

// `head` is the robot at the head of its queue, unless that drives.
function fillRobot(row, { robot, index, head }, part) {
  const { name, paused, battery } = robot, remedy = robot.remedy ?? head?.remedy;
  row.className = `${robot.needs_attention ? "attention" : ""} ${name === live.chosen ? "chosen" : ""}`;
  put(part(".name span"), name);
  part("i").style.background = colour(index);
  part(".name").onclick = () => showRobot(name);
  putState(part(".pill"), stateOf(robot));
  put(part(".battery"), battery === null || robot.x === null ? "" : `battery ${Math.round(100 * battery)}%`);
  // The sentence begins with the name, which the row shows already.
  put(part(".reason"), robot.reason.slice(name.length + 1));
  put(part(".cause"), head ? `Ahead of it, ${head.reason}` : "");
  put(part(".hold"), robot.state === "removed" ? "" : paused ? "Resume" : "Pause");
  part(".hold").ariaLabel = `${paused ? "Resume" : "Pause"} ${name}`;
  part(".hold").onclick = () => command("POST", pathOf("robots", name, paused ? "/resume" : "/pause"));
  const isOwnButton = paused && remedy?.action === "resume" && remedy.name === name;
  put(part(".remedy"), remedy && !isOwnButton ? remedyLabel(remedy, robot.remedy ? robot : head) : "");
  part(".remedy").onclick = () => applyRemedy(remedy);
}

// Those that need an operator come first, and then those that wait for them.
function listRobots() {
  const { robots } = live.status, byName = new Map(robots.map((robot) => [robot.name, robot]));
  const wanted = $("filter").value.trim().toLowerCase();
  const items = robots.map((robot, index) => {
    const head = byName.get(robot.held_up_by);
    return { name: robot.name, robot, index, head: head?.state === "driving" ? undefined : head };
  });
  const rank = ({ robot, head }) => (robot.needs_attention ? 0 : head?.needs_attention ? 1 : 2);
  const shown = items.filter(({ robot }) => robot.name.toLowerCase().includes(wanted) || robot.state === wanted);
  keepList($("robots"), shown.sort((a, b) => rank(a) - rank(b)), "robot-row", fillRobot);
  const needy = robots.filter((robot) => robot.needs_attention).length, driving = robots.filter((robot) => robot.state === "driving").length;
  put($("robot-counts"), `${driving} of ${robots.length} driving${needy ? `, ${needy} need${needy === 1 ? "s" : ""} you` : ""}`);
  $("filter").hidden = robots.length <= FEW_ROBOTS && !wanted;
}

// From the map.
function choose(name) {
  live.chosen = name;
  $("filter").value = "";
  showTab("robots");
  listRobots();
  $("robots").querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  redraw();
}

// From the list.
function showRobot(name) {
  live.chosen = live.chosen === name ? null : name;
  const pose = live.map && posed().find(({ robot }) => robot.name === live.chosen);
  if (pose && floor.zoom > 1) floor.move({ x: pose.x, y: pose.y });
  if (pose) $("site").scrollIntoView({ block: "nearest" });
  listRobots();
  redraw();
}

// ---- Jobs, and a mission's plain goals ----

function placeName([x, y]) {
  return live.placeNames?.get(`${x},${y}`) ?? `(${x.toFixed(1)}, ${y.toFixed(1)})`;
}

function endOf({ state, release, end, lateness, next_stop, awaits_confirmation }) {
  const late = lateness >= LEAST_LATENESS ? `, ${span(lateness)} late` : "";
  if (!next_stop) return `${span(end)} ago${late}`;
  if (release > 0) return `released in ${span(release)}`;
  return end === null || state === "blocked" || awaits_confirmation ? "" : `ends in ${span(end)}${late}`;
}

async function cancelJob({ name, robot, on_board }) {
  const [back, off] = ["Take it back", "I have taken it off"];
  const answer = on_board
    ? await ask(`Cancel ${name}? Its load is on ${robot}, which can take it back to the first stop.`, "Keep the job", [off, back])
    : await ask(`Cancel ${name}?`, "Keep the job", ["Cancel the job"]);
  if (answer) command("DELETE", pathOf("jobs", name, answer === off ? "?unloaded=true" : ""));
}

function fillJob(row, job, part) {
  const way = job.stops.length > 3 ? count(job.stops.length, "stop") : job.stops.map(placeName).join(" → ");
  put(part("b"), job.name);
  part("b").title = job.name;
  putState(part(".pill"), job.awaits_confirmation ? "to confirm" : job.state);
  put(part(".progress"), job.robot ? `${job.robot} · ${way}` : way);
  part(".end").textContent = job.isGoal ? "goal" : endOf(job);
  part(".end").classList.toggle("late", job.lateness >= LEAST_LATENESS);
  // The banner says why all jobs wait.
  put(part(".reason"), job.state === "waiting" ? "" : inJobWords(job.message));
  offerToOpen(part(".remedy"), job.message);
  Object.assign(part(".confirm"), { hidden: !job.awaits_confirmation, ariaLabel: `Confirm ${job.name}` });
  Object.assign(part(".cancel"), { hidden: !job.next_stop, ariaLabel: `Cancel ${job.name}` });
  part(".confirm").onclick = () => command("POST", pathOf("jobs", job.name, `/confirm?stop=${job.returning ? "back" : job.stops_served + 1}`));
  part(".cancel").onclick = () => cancelJob(job);
}

// Open jobs, which are those with a next stop, come first. Then come the goals, and the jobs that have ended.
function listJobs() {
  const { jobs, goals, job_counts: counts } = live.status;
  const rank = (job) => (job.awaits_confirmation ? 0 : job.release > 0 ? 4 : { blocked: 1, running: 2, waiting: 3 }[job.state]);
  const open = jobs.filter((job) => job.next_stop).sort((a, b) => rank(a) - rank(b) || a.release - b.release);
  const plain = goals.map((goal) => ({ ...goal, key: `\0${goal.name}`, stops: [goal.at], isGoal: true }));
  keepList($("jobs"), [...open, ...plain, ...jobs.filter((job) => !job.next_stop).reverse()], "job-row", fillJob);
  const parts = ["blocked", "running", "waiting"].filter((state) => counts[state]).map((state) => `${counts[state]} ${state}`);
  const unlisted = counts.blocked + counts.running + counts.waiting - open.length;
  put($("job-counts"), [...parts, unlisted > 0 && `${unlisted} not listed`, goals.length && count(goals.length, "goal")].filter(Boolean).join(", "));
}

// ---- Zones and the log ----

function fillZone(row, { name, state }, part) {
  const action = state === "closed" ? "open" : "close";
  put(part("b"), name);
  putState(part(".pill"), state);
  put(part("button"), capital(action));
  part("button").ariaLabel = `${capital(action)} ${name}`;
  part("button").onclick = () => command("POST", pathOf("zones", name, `/${action}`));
}

function listZones() {
  keepList($("zones"), live.status.zones.toSorted((a, b) => b.drawn - a.drawn), "zone-row", fillZone);
}

// The newest is on top. Times are on the robots' clock.
function addToLog({ time, message, warning }) {
  const row = fromTemplate("log-row"), two = (part) => String(Math.floor(part)).padStart(2, "0");
  put(row.firstChild, time === undefined ? "" : `${Math.floor(time / 3600)}:${two((time / 60) % 60)}:${two(time % 60)}`);
  put(row.lastChild, message);
  row.classList.toggle("warning", warning);
  $("log").prepend(row);
  $("log").children[LOG_ROWS]?.remove();
}
