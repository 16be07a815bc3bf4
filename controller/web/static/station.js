import { draw, h } from "./dom.js";
import { faces, placeName, serial } from "./faces.js";
import { follow } from "./live.js";
import { andMore, bar, capital, duration, flag, nothing, panel, progress, staffing, stationPage, storyOf } from "./pieces.js";

const MOST_IN_QUEUE = 4;
const MOST_RACKS = 4;
const asked = new URLSearchParams(location.search).get("name");

follow(({ line, view }) => {
  const names = line.devices.filter((device) => device.kind === "station").map((device) => device.name);
  const name = asked ?? names[0];
  const tabs = h("nav.tabs", { "aria-label": "Stations" },
    names.map((each) => h("a", { href: stationPage(each), "aria-current": each === name && "page" }, each)));
  // After a restart with another configuration, this station may be gone.
  const content = names.includes(name)
    ? [work(line, view, name), h(".stack", next(view, view.stations[name]), supplies(line, view, name))]
    : h("section.panel", nothing(`This line has no station ${name}.`));
  draw(document.querySelector("main"), [tabs, content]);
}, { brief: true });

function work(line, view, name) {
  const { visit, coming } = view.stations[name];
  const device = view.devices[name];
  const trouble = device.state !== "up" &&
    h("p.lead", device.state === "down" ? flag("fault", `${name} is ${device.reason}`) : flag("warning", `No link to ${name}: this may be out of date`));
  if (!visit) {
    const here = device.places[name];
    const [headline, detail] = here && here !== coming?.pallet
      ? [`${here} is waiting`, view.pallets[here]?.waiting_for ? `It waits for ${view.pallets[here].waiting_for}.` : "A vehicle is on its way."]
      : coming ? [`${coming.pallet} is coming`, "Its instructions appear when it is here."] : ["No pallet here", view.night?.away_until ? `${staffing({ line, view })}.` : "Nothing to do for now."];
    return h("section.panel.between", { id: "work" }, trouble, h("h1", headline), h("p.quiet", detail));
  }
  const left = device.expected_end - view.now;
  return h("section.panel", { id: "work" },
    trouble,
    h("header", h("h1", h("a", { href: storyOf(visit.pallet) }, visit.pallet)), left >= 0.5 && h("p.quiet", `about ${duration(left)} to go`)),
    bar(progress(device, view.now)),
    visit.remove.length > 0 && h("p.serials.aside", { "data-step": "Set aside" },
      flag("warning", "First set aside, as scrap or for quarantine"), visit.remove.map((each) => serial(each))),
    faces({ line, view }, visit),
    !visit.faces_after.some((face) => face.why) && visit.why && h("p.why", visit.why));
}

function next(view, { coming, queue, visit }) {
  const entry = ({ pallet, level, reason, waited_minutes: waited }, called) =>
    h("li", { class: called && "called", "data-pallet": pallet },
      h("span.level", h("small", "level"), level),
      h("div",
        h("p", h("b", pallet), h("small", called ? "called" : `waited ${duration(waited)}`)),
        h("p.quiet", capital(reason))));
  const entries = [coming && coming.pallet !== visit?.pallet && entry(coming, true), ...queue.map((each) => entry(each, false))].filter(Boolean);
  return panel("next", "Who comes next",
    entries.length ? h("ol.queue", entries.slice(0, MOST_IN_QUEUE)) : nothing("No pallet is waiting"),
    andMore(entries.length - MOST_IN_QUEUE, "pallet"));
}

function supplies(line, view, name) {
  const gauge = (title, purpose, count, capacity) =>
    h("li", h("p", h("b", title), h("span", capacity ? `${count} / ${capacity}` : count)), capacity !== null && bar(count / capacity), h("p.quiet", purpose));
  const docks = Object.entries(view.devices[name].places).filter(([place]) => place !== name).map(([place, carrier]) => {
    const [, fixture, use] = place.split(".");
    const tray = view.trays[carrier];
    return gauge(carrier || "No tray", use === "supply" ? `Supplies ${fixture}` : `Collects from ${fixture}`, tray?.serials.length, tray?.capacity);
  });
  // A job shop has a rack for every setup. Those that this visit uses come first, and empty ones are left out.
  const { faces_before: before = [], faces_after: after = [] } = view.stations[name].visit ?? {};
  const inUse = new Set([...before, ...after].flatMap((face) => face.transfers.map(({ place }) => place)));
  const racks = Object.entries(line.racks)
    .filter(([, rack]) => [rack.from, rack.to].some((setup) => line.fixtures[setup].stations.includes(name)))
    .filter(([rack, { capacity }]) => capacity !== null || inUse.has(rack) || view.racks[rack].length)
    .sort(([a], [b]) => inUse.has(b) - inUse.has(a));
  const shown = racks.slice(0, MOST_RACKS)
    .map(([rack, { to, capacity }]) => gauge(capital(placeName(line, rack)), `For ${to}`, view.racks[rack].length, capacity));
  const title = [docks.length && "trays", racks.length && "racks"].filter(Boolean).join(" and ");
  return title && panel("supplies", title, h("ul.gauges", docks, shown), andMore(racks.length - MOST_RACKS, "rack"));
}
