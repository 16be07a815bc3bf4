// Virtual vehicles of vda-5050-lib, which speak VDA 5050 2.0 and owe nothing to cellctl.
//
//   node agv.mjs BROKER_URL TIME_LAPSE '{"SERIAL": {"x": 0, "y": 0, "mapId": "hall"}}'
//
// Prints "ready" once all are online, then each message that they get and each edge that they drive.
// Exits when stdin closes. Each line of stdin is a hand on one of them:
// {"serial": "1", "call": "updateOperatingMode", "with": ["MANUAL"]} calls that method of its AgvController, and
// the call "restart" puts a vehicle that remembers nothing in its place.
import { createInterface } from "node:readline";
import { AgvController, VirtualAgvAdapter } from "vda-5050-lib";

const [brokerUrl, timeLapse, starts] = process.argv.slice(2);
const vehicles = new Map();

async function switchOn(serialNumber, position) {
  const vehicle = new AgvController(
    { manufacturer: "Witness", serialNumber },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl, reconnectPeriod: 100 } },
    { agvAdapterType: VirtualAgvAdapter, publishVisualizationInterval: 0 },
    { initialPosition: { theta: 0, ...position }, timeLapse: Number(timeLapse), tickRate: 100, vehicleSpeed: 1 },
  );
  vehicles.set(serialNumber, vehicle);
  const handlers = { order: "_processOrder", instantActions: "_processInstantActions" };
  for (const [topic, method] of Object.entries(handlers)) {
    const original = vehicle[method].bind(vehicle);
    vehicle[method] = (message) => {
      console.log(JSON.stringify({ event: topic, message }));
      original(message);
    };
  }
  for (const [event, method] of [["sets off", "traverseEdge"], ["arrives", "_updateEdgeTraversed"]]) {
    const owner = method in vehicle ? vehicle : vehicle._agvAdapter;
    const original = owner[method].bind(owner);
    owner[method] = (context) => {
      console.log(JSON.stringify({ event: "drive", serialNumber, what: event, to: context.edge.endNodeId }));
      original(context);
    };
  }
  await vehicle.start();
}

for (const [serial, position] of Object.entries(JSON.parse(starts))) await switchOn(serial, position);
console.log("ready");

for await (const line of createInterface({ input: process.stdin })) {
  const { serial, call, with: args } = JSON.parse(line);
  const vehicle = vehicles.get(serial);
  if (call === "restart") {
    await vehicle.stop();
    await switchOn(serial, vehicle.currentState.agvPosition);
  } else {
    vehicle[call](...args);
  }
}
process.exit(0);
