// The connection to the server: its events, for which it reconnects by itself, and the commands.

// In milliseconds: the pause before the next try, and the silence after which a connection is given up.
const RETRY = 1000, DEAD = 8000;
const SIGNING_IN = "signing in";

const credentials = () => (sessionStorage.token ? { Authorization: `Bearer ${sessionStorage.token}` } : {});

// Returns the answer, or throws with words for the operator. Paths are relative, so a proxy may put a prefix on them.
async function call(method, path, body) {
  let response, answer;
  try {
    const headers = { ...credentials(), ...(body && { "Content-Type": "application/json" }) };
    response = await fetch(`.${path}`, { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(DEAD) });
    answer = await response.json();
  } catch {
    throw new Error("the server has not answered, so it is not known whether that was done");
  }
  if (!response.ok) throw new Error(answer.message);
  return answer;
}

// EventSource cannot send a token, so this reads the stream itself. `hear` gets each event's name and data.
async function follow(hear) {
  let lastId = "";
  for (;;) {
    const breaker = new AbortController(), watchdog = () => setTimeout(() => breaker.abort(), DEAD);
    let timer = watchdog();
    try {
      const headers = { ...credentials(), "Last-Event-ID": lastId };
      const response = await fetch("api/events?recent=200", { headers, signal: breaker.signal });
      if (response.status === 401) await askForToken();
      if (!response.ok) throw new Error((await response.json()).message);
      for await (const { id, event, data } of eventsOf(response)) {
        clearTimeout(timer);
        timer = watchdog();
        lastId = id ?? lastId;
        if (event) hear(event, JSON.parse(data));
      }
      hear("lost", "");
    } catch (error) {
      // A plain Error was thrown here, with words for the operator. The browser's own have other names.
      hear("lost", error.name === "Error" ? error.message : "");
    }
    clearTimeout(timer);
    breaker.abort();
    await new Promise((wake) => setTimeout(wake, RETRY));
  }
}

async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const blocks = (rest + piece.value).split("\n\n");
    rest = blocks.pop();
    const field = (text) => [text.slice(0, text.indexOf(":")), text.slice(text.indexOf(":") + 2)];
    for (const block of blocks) yield Object.fromEntries(block.split("\n").map(field));
  }
}

// The token is kept until the tab is closed.
async function askForToken() {
  $("login-text").textContent = sessionStorage.token ? "That token is wrong. Enter another." : "This server needs a token.";
  $("login").showModal();
  await new Promise((closed) => ($("login").onclose = closed));
  // A header cannot hold every character.
  sessionStorage.token = $("token").value.trim().replace(/[^!-~]/g, "?");
  $("token").value = "";
  throw new Error(SIGNING_IN);
}
