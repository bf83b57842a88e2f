// The fleet as a whole: its state, its figures, its commands, and whether what is shown is fresh.

// In milliseconds: eight statuses have failed to come.
const STALE = 2000;
// The server remembers so many of the jobs that have ended.
const MOST_ENDED = 2000;
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
// Why there is no connection, in the server's words or empty; null while there is one.
let loss = "";

let toastTimer;
function toast(text, isRefusal = false) {
  $("toast").textContent = capital(text);
  $("toast").classList.toggle("refused", isRefusal);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").textContent = ""), isRefusal ? 10000 : 3000);
}

// Returns whether it was done.
async function command(method, path) {
  try {
    toast((await call(method, path)).message);
    return true;
  } catch (error) {
    toast(error.message, true);
    return false;
  }
}

// Returns the one of `choices` that was taken, or nothing for the `safe` answer.
function ask(question, safe, choices) {
  const button = (textContent, value, className) => Object.assign(document.createElement("button"), { textContent, value, className });
  $("question-text").textContent = question;
  $("answers").replaceChildren(button(safe, "", ""), ...choices.map((choice) => button(choice, choice, "danger")));
  $("question").returnValue = "";
  $("question").showModal();
  return new Promise((answer) => ($("question").onclose = () => answer($("question").returnValue)));
}

function showTab(tab) {
  document.body.dataset.tab = tab;
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.dataset.tab === tab;
}

function showFleet() {
  const { state, message, job_counts: counts, throughput, leadtime, failed_chargers } = live.status;
  put($("open-jobs"), `${counts.waiting + counts.running + counts.blocked}`);
  put($("done-jobs"), `${counts.done}${counts.done + counts.cancelled + counts.failed >= MOST_ENDED ? "+" : ""}`);
  put($("throughput"), throughput === null ? "–" : Math.round(throughput).toLocaleString("en"));
  put($("leadtime"), leadtime === null ? "–" : span(leadtime));
  const stopped = state === "stopped" ? "the fleet was stopped; new work sets it going again" : "";
  const failed = failed_chargers.length ? `out of order: ${failed_chargers.join(", ")}. Resume the fleet to try charging there again` : "";
  const words = message || stopped || failed;
  put($("trouble-text"), capital(inJobWords(words)));
  offerToOpen($("reopen"), words);
  $("trouble").hidden = !words;
  $("resume").hidden = !(state === "paused" || failed || (stopped && counts.blocked > 0));
  $("pause").disabled = state === "paused";
}

function showFreshness() {
  const age = performance.now() - live.heardAt, isStale = loss !== null || age > STALE;
  const since = live.status ? ` What you see is from ${new Date(Date.now() - age).toLocaleTimeString()}, and the robots may have moved on.` : "";
  const cause = loss === null ? "The fleet is not reporting." : `${loss ? capital(loss) : "No connection to the server"}. Trying again.`;
  const isStarting = !live.status && (performance.now() < STALE || loss === SIGNING_IN || $("login").open);
  document.body.classList.toggle("stale", isStale && !isStarting);
  if (isStale && !isStarting) {
    // It is an alert, which a screen reader would say again at each change.
    if ($("stale").cause !== cause) put($("stale"), cause + since);
    $("pause").disabled = false;
  } else {
    put($("stale"), "");
  }
  $("stale").cause = $("stale").hidden ? null : cause;
  putState($("state"), isStarting ? "connecting" : isStale ? "stale" : live.status.state.replace("completed", "idle"));
}

let isFetchingMap = false;
async function fetchMap() {
  isFetchingMap = true;
  try {
    const map = await call("GET", "/api/map");
    Object.assign(live, { map, mapVersion: map.version, zonesKey: "", placeNames: new Map(map.places.map(({ name, at }) => [at.join(), name])) });
    showSite();
    redraw();
  } catch {
    // The next status asks again.
  }
  isFetchingMap = false;
}

function showStatus() {
  showSite();
  showFleet();
  listRobots();
  listJobs();
  listZones();
  showFreshness();
}

function takeStatus(status) {
  const now = performance.now(), beat = now - live.heardAt;
  Object.assign(live, { before: beat < STALE ? live.status : null, status, heardAt: now, beat: Math.max(100, Math.min(500, beat)) });
  if (status.map_version > 0 && status.map_version !== live.mapVersion && !isFetchingMap) fetchMap();
  // Not for each status of a burst, nor in a tab that is hidden.
  cancelAnimationFrame(live.showing);
  live.showing = requestAnimationFrame(showStatus);
  redraw();
}

function hear(event, data) {
  if (event === "status") {
    takeStatus(data);
  } else if (event === "hello") {
    loss = null;
    // A server that has restarted may have another map under the same version.
    live.mapVersion = 0;
    document.body.classList.toggle("watching", !data.may_command);
    $("watch-only").hidden = data.may_command;
  } else if (event === "lost") {
    loss = data;
    showFreshness();
  } else {
    addToLog({ warning: event === "missed", ...data });
  }
}

$("pause").onclick = () => command("POST", "/api/pause");
$("resume").onclick = () => command("POST", "/api/resume");
// The robots halt at once. Only the loss of their work waits for an answer.
$("stop").onclick = async () => {
  const question = "The robots are halting, and stand until you resume. Also drop their work? That cancels every job that has no load on board.";
  if (!(await command("POST", "/api/pause")) || !(await ask(question, "Keep the work", ["Drop the work"]))) return;
  // After a stop alone, the next job would set the fleet going.
  if (await command("POST", "/api/stop")) command("POST", "/api/pause");
};
$("filter").oninput = listRobots;
for (const button of document.querySelectorAll("nav button")) button.onclick = () => showTab(button.dataset.tab);
setInterval(showFreshness, 500);
follow(hear);
