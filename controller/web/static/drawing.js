// The line from above: machines on one side of the aisle, everything else on the other, in their real order.
import { h } from "./dom.js";
import { bar, duration, flag, percent, progress, stationPage, storyOf } from "./pieces.js";
import { track } from "./track.js";

const MOST_IN_A_ROW = 12;
const WIDEST_CARD = 0.2; // of the drawing's width, as are all positions here
const VEHICLE_WIDTH = 0.2;
const DOING = {
  idle: "Idle",
  index: "Indexing",
  wash: "Washing",
  inspect: "Inspecting",
  load: "Loading",
  manual: "Working",
  retool: "Retooling",
};

export function drawing({ line, view }) {
  const standing = line.devices.filter((device) => device.kind !== "vehicle");
  const above = rowsOf(standing.filter((device) => device.kind === "machine"));
  const below = rowsOf(standing.filter((device) => device.kind !== "machine"));
  const width = Math.min(WIDEST_CARD, 1 / Math.max(...[...above, ...below].map((row) => row.length)));
  const centres = new Map(); // by metres along the aisle
  const cards = (row) => {
    const lefts = spread(row.map((device) => device.position_metres / line.aisle_metres), width);
    return h(".row", row.map((device, index) => {
      centres.set(device.position_metres, lefts[index] + width / 2);
      const gap = lefts[index] - (index ? lefts[index - 1] + width : 0);
      return h(".plot", { style: { "--gap-before": percent(gap), "--width": percent(width) } }, card(line, view, device));
    }));
  };
  const [machines, others] = [above.map(cards), below.map(cards)];
  return h("section.panel", { id: "line", class: width === WIDEST_CARD && "roomy", "aria-label": "The line" },
    machines, line.track ? track(line.track, view, (name) => vehicle(view, view.devices[name])) : aisle(line, view, centres), others, parking(line, view));
}

/** In order along the aisle, dealt into as few rows as will hold them. */
function rowsOf(devices) {
  const sorted = devices.toSorted((a, b) => a.position_metres - b.position_metres);
  return deal(sorted, Math.ceil(sorted.length / MOST_IN_A_ROW));
}

const deal = (items, hands) => Array.from({ length: hands }, (_, hand) => items.filter((_, n) => n % hands === hand));

/** The left edges of things of one width, each as near its centre as it can be without overlap. */
function spread(centres, width) {
  let edge = 0;
  return centres.map((centre, index) => {
    const left = Math.min(Math.max(edge, centre - width / 2), 1 - (centres.length - index) * width);
    edge = left + width;
    return left;
  });
}

function card(line, view, { name, kind, places }) {
  const device = view.devices[name];
  const label = (place) => (place === name ? "" : place.split(".").at(-1));
  const attributes = { class: troubleOf(device)?.tone, "data-device": name, "data-state": device.state, title: device.reason || device.operations.join(", ") };
  return h(".card", attributes,
    h("h3", kind === "station" ? h("a", { href: stationPage(name) }, name) : name),
    h("p.doing", doing(view, device)),
    bar(progress(device, view.now)),
    h(".places", places.map((place) => slot(view, place, device.places[place], label(place)))),
    view.machines[name]?.bottleneck && h(".tab", flag("warning", "Bottleneck")));
}

function troubleOf({ state, reason }) {
  if (state === "up") return null;
  if (state === "unreachable") return { tone: "unreachable", sign: "warning", word: "No link" };
  if (reason === "down") return { tone: "fault", sign: "fault", word: "Down" };
  const word = { "in manual": "Manual", "in maintenance": "Service" }[reason] ?? "Set down";
  return { tone: "person", sign: "person", word };
}

function doing(view, device) {
  const trouble = troubleOf(device);
  if (trouble) {
    return [flag(trouble.sign, trouble.word), device.down_since && h("small", duration(view.now - device.down_since))];
  }
  if (device.activity === "idle") return h("span.quiet", DOING.idle);
  const word = DOING[device.activity] ?? operations(device);
  const left = device.expected_end - view.now;
  return [h("b", word), left >= 0.5 && h("small", duration(left))];
}

function operations({ operation, operations: all }) {
  return all.length > 1 ? `${all.length} operations` : /^\d{1,3}$/.test(operation) ? `Op ${operation}` : operation;
}

function slot(view, place, carrier, label) {
  return h(".slot", { "data-place": place, title: place }, carrier ? chip(view, carrier) : h("span.vacant", label));
}

function chip(view, name) {
  const tray = view.trays[name];
  const carrier = tray ?? view.pallets[name];
  const parts = tray ? tray.serials.length : carrier.mounts.flat().length;
  const worked = view.devices[carrier.place.split(".")[0]]?.carrier === name && !carrier.destination;
  const attributes = {
    class: [tray && "tray", !parts && "empty", worked && "worked", carrier.held && "held"],
    href: storyOf(name),
    "data-carrier": name,
    title: `${name}: ${parts} parts. ${carrier.waiting_for ? `Waits for ${carrier.waiting_for}.` : ""}`,
    style: tray ? { "--full": percent(parts / tray.capacity) } : {},
  };
  return h("a.chip", attributes, carrier.held && h("i.sign"), h("span", name), tray && parts > 0 && h("small", parts));
}

function aisle(line, view, centres) {
  const vehicles = line.devices.filter((device) => device.kind === "vehicle").map(({ name }) => view.devices[name]);
  const centreOf = (vehicle) => {
    const carrier = view.pallets[vehicle.carrier] ?? view.trays[vehicle.carrier];
    // Vehicles do not report where they are, so each is drawn at the place that it is making for.
    const goal = carrier?.place === vehicle.name ? vehicle.destination : carrier?.place;
    const metres = line.places[goal] ?? vehicle.position_metres;
    return centres.get(metres) ?? metres / line.aisle_metres;
  };
  const lanes = Math.max(Math.min(3, Math.ceil(vehicles.length / 2)), Math.ceil(vehicles.length * VEHICLE_WIDTH));
  return h(".aisle", deal(vehicles, lanes).map((lane) => {
    const order = lane.toSorted((a, b) => centreOf(a) - centreOf(b));
    const lefts = spread(order.map(centreOf), VEHICLE_WIDTH);
    return h(".track", lane.map((each) =>
      h(".berth", { style: { left: percent(lefts[order.indexOf(each)]), width: percent(VEHICLE_WIDTH) } }, vehicle(view, each))));
  }));
}

function vehicle(view, device) {
  const { name, destination, carrier } = device;
  const [aboard, trouble] = [device.places[name], troubleOf(device)];
  const errand = aboard ? destination && `→ ${destination.split(".")[0]}` : carrier && `fetching ${carrier}`;
  return h(".vehicle", { class: [trouble?.tone, !carrier && "idle"], "data-device": name, "data-state": device.state },
    h("b", name),
    aboard && slot(view, name, aboard),
    trouble ? flag(trouble.sign, trouble.word) : errand && h("small", errand));
}

function parking(line, view) {
  const carriers = [...Object.values(view.pallets), ...Object.values(view.trays)];
  const at = new Map(carriers.map((carrier) => [carrier.place, carrier.name]));
  const missing = carriers.filter((carrier) => carrier.place === "unknown");
  const rows = Math.ceil(line.stands.length / 22);
  return [
    h(".parking",
      h("h2", "Stands"),
      h(".stands", { style: { "--rows": rows } },
        line.stands.map((stand, index) => slot(view, stand, at.get(stand), index + 1)))),
    missing.length > 0 && h(".missing", flag("fault", "Missing"), missing.map(({ name }) => chip(view, name))),
  ];
}
