// Follows the daemon's event stream, keeps the page's header, and says loudly when what it shows is old.
import { draw, h } from "./dom.js";
import { capital, clock, counted, date, flag, staffing } from "./pieces.js";

const MISSED_HEARTBEATS = 3;
const RETRY_MILLISECONDS = 1000;
const MODE_TONES = { starting: "warning", paused: "person", draining: "person", drained: "person", halted: "fault" };

const cell = { line: null, day: null, view: null, health: null };
const title = document.title;
let stream, watchdog, onView, address;
let heardAt = null;

/** Calls `show({line, day, view})` with every new view. A `brief` one lacks the plan's operations by machine. */
export function follow(show, { brief = false } = {}) {
  onView = show;
  address = brief ? "api/v1/events?brief" : "api/v1/events";
  // A browser allows six connections to one server, so tabs in the background give theirs up.
  document.addEventListener("visibilitychange", () => (document.hidden ? hangUp() : connect()));
  if (!document.hidden) connect();
}

function connect() {
  hangUp();
  stream = new EventSource(address);
  for (const name of Object.keys(cell)) {
    stream.addEventListener(name, (event) => hear(name, JSON.parse(event.data)));
  }
  // A browser gives up for good on a proxy's error page, so the page does its own retrying.
  stream.onerror = lose;
  expectHeartbeat();
}

function hangUp() {
  stream?.close();
  clearTimeout(watchdog);
}

/** A pulled cable or a frozen daemon closes nothing. Only the silence tells. */
function expectHeartbeat() {
  clearTimeout(watchdog);
  watchdog = setTimeout(lose, MISSED_HEARTBEATS * 1000 * (cell.health?.heartbeat_seconds ?? 2));
}

function hear(name, data) {
  if (name === "line" && isOutdatedBy(data)) location.reload();
  cell[name] = data;
  heardAt = Date.now();
  expectHeartbeat();
  if (name === "view") {
    drawHeader(cell);
    onView(cell);
  } else if (name === "health") {
    if (data.ok) announce("live");
    else announce("unwell", "The controller is not working", data.problem);
  }
}

/** After an upgrade, or a reload of the cell's files. */
function isOutdatedBy(line) {
  if (line.version !== document.body.dataset.version) return true;
  return cell.line !== null && JSON.stringify(line) !== JSON.stringify(cell.line);
}

function lose() {
  hangUp();
  watchdog = setTimeout(connect, RETRY_MILLISECONDS);
  const seconds = Math.round((Date.now() - heardAt) / 1000);
  const silence = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  const age = cell.view ? `This is the line as it was at ${clock(cell.line, cell.view.now)}, ${silence} ago. ` : "";
  announce("lost", "No connection to the controller", `${age}Trying again…`);
}

function announce(link, headline, detail) {
  document.body.dataset.link = link;
  document.title = headline ? `${headline} · ${title}` : title;
  draw(document.getElementById("banner"), headline && [h("strong", h("i.sign"), headline), h("span", detail)]);
}

function drawHeader({ line, day, view }) {
  const alarms = view.alarms.filter((alarm) => alarm.active);
  const shift = day.shifts.findLastIndex(([start]) => start <= view.now) + 1;
  const mode = capital(view.mode);
  draw(document.getElementById("status"), [
    alarms.length > 0 && h("a", { href: "./#alarms" }, flag(toneOf(alarms[0]), counted(alarms.length, "alarm"))),
    view.awaited_plan && h("a", { href: "plan", title: view.awaited_plan }, flag("warning", "Waiting for a plan")),
    h("span.mode", view.mode in MODE_TONES ? flag(MODE_TONES[view.mode], mode) : mode),
    view.night && h("span.staffing", staffing({ line, view })),
    h("span.date", date(line, view.now), shift > 0 && !view.night && ` · shift ${shift}`),
    h("time", clock(line, view.now)),
  ]);
}

export const toneOf = (alarm) => (alarm.severity >= 700 ? "fault" : "warning");
