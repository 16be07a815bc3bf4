import { draw, h } from "./dom.js";
import { follow } from "./live.js";
import { bar, capital, counted, duration, flag, nothing, panel, partName, progress, stationPage, storyOf } from "./pieces.js";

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
});

function work(line, view, name) {
  const { visit, coming } = view.stations[name];
  const device = view.devices[name];
  const trouble = device.state !== "up" &&
    h("p.lead", device.state === "down" ? flag("fault", `${name} is ${device.reason}`) : flag("warning", `No link to ${name}: this may be out of date`));
  if (!visit) {
    const here = device.places[name];
    const [headline, detail] = here && here !== coming?.pallet
      ? [`${here} is waiting`, view.pallets[here]?.waiting_for ? `It waits for ${view.pallets[here].waiting_for}.` : "A vehicle is on its way."]
      : coming ? [`${coming.pallet} is coming`, "Its instructions appear when it is here."] : ["No pallet here", "Nothing to do for now."];
    return h("section.panel.between", { id: "work" }, trouble, h("h1", headline), h("p.quiet", detail));
  }
  const part = view.parts[visit.part];
  return h("section.panel", { id: "work" },
    trouble,
    h("header", h("h1", h("a", { href: storyOf(visit.pallet) }, visit.pallet)), h("p", h("b", partName(part)), " ", h("span.quiet", part.description))),
    bar(progress(device, view.now)),
    h("ol.steps", steps(visit)));
}

/** In the order of the work: a mount must be cleared before the one below it moves up. */
function steps(visit) {
  const mounts = visit.before.length;
  const moves = visit.before.slice(0, -1).map((serials, index) => step("Move up", `mount ${index + 1}`, `mount ${index + 2}`, serials));
  return [
    visit.remove.length > 0 && step("Set aside", "scrap or quarantine", "", visit.remove, "warning"),
    step("Take off", `mount ${mounts}`, visit.take_off_to, visit.take_off),
    moves.reverse(),
    step("Put on", visit.put_on_from, "mount 1", visit.put_on),
  ];
}

function step(verb, from, to, serials, tone) {
  const route = [from, to].filter(Boolean).map(capital).join(" → ");
  return h("li", { class: [tone, !serials.length && "skipped"], "data-step": verb },
    h("h3", verb, h("small", serials.length ? counted(serials.length, "part") : "nothing")),
    h("div", h("p.route", route), h("p.serials", serials.map((serial) => h("a", { href: storyOf(serial) }, serial)))));
}

function next(view, { coming, queue, visit }) {
  const entry = ({ pallet, level, reason, waited_minutes: waited }, called) =>
    h("li", { class: called && "called", "data-pallet": pallet },
      h("span.level", h("small", "level"), level),
      h("div",
        h("p", h("b", pallet), h("small", called ? "called" : `waited ${duration(waited)}`)),
        h("p.quiet", capital(reason))));
  const entries = [coming && coming.pallet !== visit?.pallet && entry(coming, true), ...queue.map((each) => entry(each, false))].filter(Boolean);
  return panel("next", "Who comes next", entries.length ? h("ol.queue", entries) : nothing("No pallet is waiting"));
}

function supplies(line, view, name) {
  const gauge = (title, purpose, count, capacity) =>
    h("li", h("p", h("b", title), h("span", capacity ? `${count} / ${capacity}` : "")), bar(count / capacity), h("p.quiet", purpose));
  const docks = Object.entries(view.devices[name].places).filter(([place]) => place !== name).map(([place, carrier]) => {
    const [, fixture, use] = place.split(".");
    const tray = view.trays[carrier];
    return gauge(carrier || "No tray", use === "supply" ? `Supplies ${fixture}` : `Collects from ${fixture}`, tray?.serials.length, tray?.capacity);
  });
  const racks = Object.entries(line.racks)
    .filter(([, rack]) => [rack.from, rack.to].some((fixture) => line.fixtures[fixture].stations.includes(name)))
    .map(([rack, { from, to, capacity }]) => gauge(rack, `From ${from} to ${to}`, view.racks[rack].length, capacity));
  const title = [docks.length && "trays", racks.length && "racks"].filter(Boolean).join(" and ");
  return title && panel("supplies", title, h("ul.gauges", docks, racks));
}
