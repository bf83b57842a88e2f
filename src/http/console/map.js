// The live map.

// What is shown. Times are in milliseconds.
const live = {
  status: null,
  // The status before that, from which the robots glide on.
  before: null,
  // When the last status came, and how long after the one before.
  heardAt: -Infinity,
  beat: 250,
  // The request for the frame that will show it.
  showing: 0,
  map: null,
  mapVersion: 0,
  // The places' names, by "x,y".
  placeNames: null,
  // It differs when the zones must be drawn again.
  zonesKey: "",
  // The name of the robot that is picked out.
  chosen: null,
  hasCross: false,
};
const floor = new Floor(redraw);
// In pixels: how near to a robot or a place a tap must be.
const REACH = 14;

// From metres in the map's frame to pixels of the map's image. `toWorld` goes back.
function toSite([x, y]) {
  const [a, b, c, d, e, f] = live.map.transform;
  return [a * x + c * y + e, b * x + d * y + f];
}

function toWorld([u, v]) {
  const [a, b, c, d, e, f] = live.map.transform, determinant = a * d - b * c;
  return [(d * (u - e) - c * (v - f)) / determinant, (a * (v - f) - b * (u - e)) / determinant];
}

// After a new map or a new status.
function showSite() {
  const { map, status } = live, zonesKey = JSON.stringify([map?.version, status.zones]);
  if (!map || zonesKey === live.zonesKey) return;
  live.zonesKey = zonesKey;
  const area = ({ colour, caption, state, polygon, middle, arrow }) => ({
    colour, caption, isClosed: state === "closed", corners: polygon.map(toSite), middle: toSite(middle), arrow: arrow.map((ends) => ends.map(toSite)),
  });
  document.body.classList.toggle("tall", map.height > 1.1 * map.width);
  floor.show({
    image: map.image, width: map.width, height: map.height, metre: Math.hypot(map.transform[0], map.transform[1]),
    zones: status.zones.map(area),
    places: [...map.places, ...map.chargers].map(({ name, at }) => [name, toSite(at)]),
    chargers: map.chargers.map(({ at }) => toSite(at)),
    parking: map.parking.map(toSite),
  });
}

// The robots that have a pose, each with its place, angle and colour on the site. They have come `share` of the way
// from the status before.
function posed(share = 1) {
  return live.status.robots.flatMap((robot, index) => {
    if (robot.x === null) return [];
    const earlier = live.before?.robots[index], from = earlier?.name === robot.name && earlier.x !== null ? earlier : robot;
    const turn = robot.yaw - from.yaw, yaw = from.yaw + (turn - TAU * Math.round(turn / TAU)) * share;
    const at = [from.x + (robot.x - from.x) * share, from.y + (robot.y - from.y) * share];
    const [[x, y], ahead] = [at, [at[0] + Math.cos(yaw), at[1] + Math.sin(yaw)]].map(toSite);
    return [{ robot, from: share < 1 ? from : robot, x, y, angle: Math.atan2(ahead[1] - y, ahead[0] - x), ink: colour(index) }];
  });
}

function stroke(pen, at, points, style) {
  pen.beginPath();
  line(pen, at, points);
  Object.assign(pen, style).stroke();
}

function drawWays(pen, at, robots, crowded) {
  const metre = floor.site.metre * at.scale;
  // A robot that glides is still on the claim and the route that it had.
  for (const { from: { name, claim, route }, ink } of robots) {
    const isFaint = crowded && name !== live.chosen;
    if (claim) {
      const [u, v] = toSite(claim.at);
      pen.globalAlpha = 0.18;
      if (claim.path.length > 1) stroke(pen, at, claim.path.map(toSite), { strokeStyle: ink, lineWidth: 2 * claim.path_radius * metre });
      if (claim.path.length < 2 || claim.radius > claim.path_radius) disc(pen, at.x(u), at.y(v), claim.radius * metre, ink);
    }
    if (route.length > 1) stroke(pen, at, route.map(toSite), { strokeStyle: ink, lineWidth: isFaint ? 1 : 2, globalAlpha: isFaint ? 0.16 : 0.9 });
  }
  pen.globalAlpha = 1;
}

function drawWork(pen, at, robots, crowded) {
  const { jobs, goals, obstacles } = live.status, inks = new Map(robots.map(({ robot, ink }) => [robot.name, ink]));
  const on = (point) => { const [x, y] = toSite(point); return [at.x(x), at.y(y)]; };
  const inkOf = ({ state, robot }) => (state === "blocked" ? ALARM : inks.get(robot) ?? "#7b8694");
  for (const { points, radius } of obstacles) {
    for (const point of points) disc(pen, ...on(point), Math.max(2, radius * floor.site.metre * at.scale), "#6b4500");
  }
  Object.assign(pen, { lineWidth: crowded ? 1 : 2, globalAlpha: crowded ? 0.6 : 1 });
  for (const goal of goals) drawStop(pen, ...on(goal.at), false, inkOf(goal), crowded);
  for (const job of jobs.filter((job) => job.next_stop && job.release <= 0)) {
    drawStop(pen, ...on(job.next_stop), job.stops_served === 0 && job.stops.length > 1 && !job.on_board, inkOf(job), crowded);
  }
  pen.globalAlpha = 1;
}

function drawRobots(pen, at, robots, crowded) {
  const loaded = new Set(live.status.jobs.filter((job) => job.on_board && job.next_stop).map((job) => job.robot));
  for (const pose of robots) {
    const { name, battery } = pose.robot, radius = pose.robot.radius * floor.site.metre;
    const caption = () => (battery === null ? name : `${name} ${Math.round(100 * battery)}%`);
    drawRobot(pen, at, { ...pose, radius, isLoaded: loaded.has(name), caption }, crowded);
  }
  for (const { robot, x, y } of robots.filter(({ robot }) => robot.needs_attention || robot.name === live.chosen)) {
    const radius = Math.max(5, robot.radius * floor.site.metre * at.scale) + 4;
    pen.lineWidth = 2;
    disc(pen, at.x(x), at.y(y), radius, null, robot.needs_attention ? ALARM : INK);
    if (crowded && radius < 12) nameRobot(pen, at, robot.name, at.x(x), at.y(y), radius);
  }
}

// Where Enter picks.
function drawCross(pen, at) {
  pen.fillStyle = INK;
  pen.fillRect(at.width / 2 - 10, at.height / 2 - 1, 20, 2);
  pen.fillRect(at.width / 2 - 1, at.height / 2 - 10, 2, 20);
}

const stillness = matchMedia("(prefers-reduced-motion: reduce)");
let frameWanted = false;
function redraw() {
  if (frameWanted) return;
  frameWanted = true;
  requestAnimationFrame(() => {
    frameWanted = false;
    if (!floor.site || !live.map) return;
    const at = floor.view(), pen = floor.begin(at), crowded = live.status.robots.length > CROWD;
    // Gliding would not show where a robot moves by less than a pixel or two, and a crowd is costly to draw.
    const glides = !stillness.matches && (!crowded || floor.site.metre * at.scale > 20);
    const share = glides ? Math.min(1, (performance.now() - live.heardAt) / live.beat) : 1, robots = posed(share);
    drawWays(pen, at, robots, crowded);
    drawWork(pen, at, robots, crowded);
    drawRobots(pen, at, robots, crowded);
    drawDraft(pen, at);
    drawScale(pen, at, floor.site.metre);
    if (live.hasCross) drawCross(pen, at);
    if (share < 1) redraw();
  });
}

// A tap chooses a robot, or adds a place to the job or the area that is being made.
floor.ontap = (x, y) => {
  const at = floor.view();
  const nearest = (things, reach) => things
    .map((thing) => ({ thing, gap: Math.hypot(at.x(thing.x) - x, at.y(thing.y) - y) }))
    .filter(({ thing, gap }) => gap <= reach(thing))
    .sort((a, b) => a.gap - b.gap)[0]?.thing;
  const pose = nearest(posed(), ({ robot }) => Math.max(0.6 * REACH, robot.radius * floor.site.metre * at.scale));
  if (pose && !draft.kind) return choose(pose.robot.name);
  const places = live.map.places.map((place) => { const [x, y] = toSite(place.at); return { place, x, y }; });
  const place = draft.kind !== "area" && nearest(places, () => REACH)?.place;
  addPoint(place || { at: toWorld(at.under(x, y)).map((value) => +value.toFixed(2)) });
};

// The cross is for those who steer by keyboard.
function showCross(hasCross) {
  live.hasCross = hasCross;
  redraw();
}

function pressEnter() {
  if (live.hasCross && floor.site) floor.ontap($("floor").clientWidth / 2, $("floor").clientHeight / 2);
  else if (draft.kind) $("send").click();
}

$("floor").onfocus = () => showCross($("floor").matches(":focus-visible"));
$("floor").onblur = $("floor").onclick = () => showCross(false);
$("floor").onkeydown = (event) => {
  const step = event.shiftKey ? 4 : 24;
  const act = {
    ArrowLeft: () => floor.panBy(-step, 0), ArrowRight: () => floor.panBy(step, 0),
    ArrowUp: () => floor.panBy(0, -step), ArrowDown: () => floor.panBy(0, step),
    "+": () => floor.zoomBy(1.5), "=": () => floor.zoomBy(1.5), "-": () => floor.zoomBy(1 / 1.5),
    Enter: pressEnter,
  }[event.key];
  if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (event.key.startsWith("Arrow")) showCross(true);
  act();
};
