// The track from above, with each vehicle at the last node that it has reached.
import { h } from "./dom.js";
import { percent } from "./pieces.js";

/** `badge` draws one vehicle. */
export function track({ nodes, edges, stations }, view, badge) {
  const [x, width] = scale(Object.values(nodes).map(([along]) => along));
  const [y, height] = scale(Object.values(nodes).map(([, across]) => -across));
  const point = (node) => [x(nodes[node][0]), y(-nodes[node][1])];
  const at = (node) => ({ left: percent(point(node)[0]), top: percent(point(node)[1]) });
  const stroke = (kind, way, title) => svg("polyline", { class: kind, points: way.map(point).join(" ") }, title);
  const vehicles = Object.values(view.vehicles);
  const closed = view.closed_edges.map((id) => [id, edges[id]]);
  const ends = new Set(Object.values(edges).map((edge) => edge.join("\n")));
  const oneWay = Object.values(edges).filter(([start, end]) => !ends.has(`${end}\n${start}`));
  const notes = [
    closed.map(([id]) => `${id} is closed.`),
    vehicles.filter(({ node }) => !node).map(({ name }) => `${name} is off the track.`),
    vehicles.filter((each) => each.waiting_for).map((each) => `${each.name} waits for ${each.waiting_for}.`),
  ].flat();
  return h(".floor",
    h(".map", { style: { "--shape": (height / width).toFixed(3) } },
      svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img", "aria-label": "The track" },
        ...Object.entries(edges).map(([id, edge]) => stroke("lane", edge, svg("title", {}, id))),
        ...vehicles.map(({ held, route }) => stroke("booked", [...held.slice(-1), ...route])),
        ...vehicles.map(({ held }) => stroke("held", held)),
        ...closed.map(([id, edge]) => stroke("closed", edge, svg("title", {}, `${id} is closed`)))),
      oneWay.map(([start, end]) => arrow(point(start), point(end))),
      Object.keys(nodes).map((node) =>
        h("i.node", { class: stations[node] && "served", style: at(node), title: [node, ...(stations[node] ?? [])].join(" · ") })),
      vehicles.map((each) =>
        h(".pin", { style: each.node ? at(each.node) : { display: "none" }, "data-node": each.node, title: about(each) },
          badge(each.name)))),
    h("p.quiet", { title: notes.join("\n") }, notes.join(" ")));
}

/** A function from metres to a share of the drawing, and how many metres that spans. */
function scale(metres) {
  const [least, most] = [Math.min(...metres), Math.max(...metres)];
  return [(value) => (most > least ? (value - least) / (most - least) : 0.5), most - least || 1];
}

function arrow([x1, y1], [x2, y2]) {
  const sign = Math.abs(x2 - x1) * 4 > Math.abs(y2 - y1) ? (x2 > x1 ? "›" : "‹") : y2 > y1 ? "˅" : "˄";
  return h("i.way", { style: { left: percent((x1 + x2) / 2), top: percent((y1 + y2) / 2) } }, sign);
}

function about({ name, node, held, battery_percent: battery, charging }) {
  return `${name} at ${node}, holding ${held.join(", ")}. Battery ${battery}%${charging ? ", charging" : ""}.`;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}
