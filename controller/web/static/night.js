// How far the loaded work will carry each machine while nobody is there, and what is still worth loading.
import { h } from "./dom.js";
import { byName, counted, duration, flag, panel, partName, percent, soon, storyOf } from "./pieces.js";

const NOTICEABLE_MINUTES = 30;
const LAST_CALL_MINUTES = 120; // before people leave; until then, a night that is not yet loaded is normal

export function night(cell) {
  const { now, night } = cell.view;
  if (!night) return null;
  const { people_leave: leave, people_back: back } = night;
  const isLastCall = leave && leave - now < LAST_CALL_MINUTES;
  const share = (minute) => (minute - now) / (back - now);
  const row = (name) => {
    const { runs_until: until, idle_minutes: idle } = night.machines[name];
    return h(".reach", { "data-machine": name },
      h("b", name),
      h(".bar", h(".fill", { style: { width: percent(share(until ?? now)) } }), leave && h(".mark", { style: { left: percent(share(leave)) } })),
      h("span", until === null ? "out" : until > now ? `until ${soon(cell, until)}` : "no work"),
      idle < NOTICEABLE_MINUTES ? h("span.quiet", "✓ lasts") : isLastCall ? flag("warning", `${duration(idle)} idle`) : h("span.quiet", `${duration(idle)} idle`));
  };
  const key = leave && h("span.legend", h("span", h("i.key.now"), `people leave at ${soon(cell, leave)}`));
  return panel("night", [`Loaded work, to ${soon(cell, back)}`, key],
    h(".reaches", Object.keys(night.machines).sort(byName).map(row)),
    leave && worthLoading(cell, night));
}

function worthLoading({ view }, { worth_loading: loads, machines, people_back: back }) {
  if (!loads.length) {
    const runsDry = Object.values(machines).some(({ runs_until: until }) => until !== null && until < back);
    return h("p.note", runsDry ? "No free pallet has work that can be loaded just now." : "Nothing more needs loading.");
  }
  const parts = (load) => load.parts.map(({ part, setup, quantity }) => `${quantity} × ${partName(view.parts[part])} (setup ${setup})`);
  return [
    h("h2", "Still worth loading"),
    h("ul.offers", loads.map((load) =>
      h("li", { "data-pallet": load.pallet },
        h("p", h("a", { href: storyOf(load.pallet) }, h("b", load.pallet)), ` adds ${duration(load.machine_minutes)} for ${duration(load.load_minutes)} of loading`,
          load.pallets_free > 1 && h("span.quiet", ` · ${counted(load.pallets_free - 1, "more pallet")} like it`)),
        h("small.quiet", { title: parts(load).join(", ") }, parts(load).join(", "))))),
  ];
}
