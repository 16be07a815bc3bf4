// A machining centre built from docs/handshake.md alone, on another OPC UA stack and with node ids of its own.
//
//   node machine.mjs --port P --pki DIR [--cycle-ms 300] [--retool-ms 100] [--fault repeats|no-checksum|no-boot|no-count]
//     [--tasks] [--magazine T1,T2]
//
// With --tasks it has the tags for shared pallets, and prints the tasks of each cycle as JSON.
// Prints "ready" once it listens, and exits when stdin closes. DIR also holds the boot count.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import opcua from "node-opcua";

const { DataType, StatusCodes, Variant, VariantArrayType } = opcua;
const SLOTS = 60, SCAN_MS = 10;
const INPUT = 0, TABLE = 1, OUTPUT = 2;
const RUN = 2, RETOOL = 4;
const OK = 0, NOT_READY = 1, NO_CARRIER = 2, PLACE_TAKEN = 3, NO_CUTTERS = 4, REFUSED = 5, ABORTED = 6;

// Each tag's type, and its length if it is an array.
const OUTPUTS = {
  Sequence: ["Int16"], Boot: ["Int16"], Accepted: ["UInt32"], Finished: ["UInt32"], Result: ["Int16"],
  Places: ["String", 3], Magazine: ["String", SLOTS], Heartbeat: ["Int16"], HandoverDone: ["UInt32"],
};
const INPUTS = {
  CommandBoot: ["Int16"], CommandAction: ["Int16"], CommandCarrier: ["String"], CommandOperation: ["String"],
  CommandTakeOff: ["String", SLOTS], CommandPutOn: ["String", SLOTS], CommandCheck: ["UInt32"], CommandId: ["UInt32"],
  ControllerId: ["String"], ControllerHeartbeat: ["Int32"],
  HandoverPlace: ["Int16"], HandoverCarrier: ["String"], HandoverId: ["UInt32"],
  Health: ["String"], // writable, so that a test can stand in for the operator's panel
};
const ROWS = 8;
const TASK_COLUMNS = {
  TaskFace: ["Int16", ROWS], TaskPart: ["String", ROWS], TaskSetup: ["Int16", ROWS], TaskQuantity: ["UInt16", ROWS],
  TaskOperation: ["String", ROWS], TaskProgram: ["String", ROWS],
};
const NUMERIC_IDS = { Health: 4711, CommandId: 4712 };

const { values: args } = parseArgs({
  options: {
    ...Object.fromEntries(["port", "pki", "cycle-ms", "retool-ms", "fault", "magazine"].map((n) => [n, { type: "string" }])),
    tasks: { type: "boolean" },
  },
});
if (args.tasks) Object.assign(INPUTS, { CommandTasks: ["Int16"] }, TASK_COLUMNS);
const { fault } = args;
const port = Number(args.port);
const duration = { [RUN]: Number(args["cycle-ms"] ?? 300), [RETOOL]: Number(args["retool-ms"] ?? 100) };
const knownFault = [undefined, "repeats", "no-checksum", "no-boot", "no-count"].includes(fault);
if (!(port > 0 && args.pki && duration[RUN] >= 0 && duration[RETOOL] >= 0 && knownFault)) {
  console.error("usage: machine.mjs --port P --pki DIR [--cycle-ms N] [--retool-ms N] " +
    "[--fault repeats|no-checksum|no-boot|no-count] [--tasks] [--magazine T1,T2]");
  process.exit(2);
}
const dir = resolve(args.pki);

const tags = {};
let job = null;
let idChanged = false; // all that the "repeats" fault goes by

const entries = (list) => list.filter(Boolean);
const padded = (list, length, blank = "") => Array.from({ length }, (_, i) => list[i] ?? blank);
const columns = (c) => Object.keys(TASK_COLUMNS).map((name) => c[name].slice(0, c.CommandTasks));
const next = (count) => (count + 1) % 32768;
const placed = (changes) => Object.assign([...tags.Places], changes);

// The server shares this thread, so no read sees half of a change and Sequence need never be odd.
function show(changes) {
  Object.assign(tags, changes, { Sequence: next(tags.Sequence + 1) });
}

function checksum(c) {
  const number = (n) => [0, 8, 16, 24].map((shift) => (n >>> shift) & 0xff);
  const text = (s) => [...Buffer.from(s), 0];
  const list = (l) => [...entries(l).flatMap(text), 0];
  let crc = 0xffffffff;
  for (const byte of [
    ...number(c.CommandBoot), ...number(c.CommandAction), ...text(c.CommandCarrier), ...text(c.CommandOperation),
    0, 0, // a machine has no Source or Destination
    ...list(c.CommandTakeOff), ...list(c.CommandPutOn),
    0, // nor Remove
    ...number(c.CommandId),
    ...(c.CommandTasks ? [c.CommandTasks, ...columns(c).flat()] : [])
      .flatMap((value) => (typeof value === "string" ? text(value) : number(value))),
  ]) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc & 0x7fffffff;
}

function isDue(c) {
  return (fault === "repeats" ? idChanged && c.CommandId !== 0 : c.CommandId > tags.Accepted)
    && (fault === "no-boot" || c.CommandBoot === tags.Boot)
    && (fault === "no-checksum" || c.CommandCheck === checksum(c));
}

function retooled(c) {
  const kept = tags.Magazine.filter((cutter) => !c.CommandTakeOff.includes(cutter));
  return [...new Set(entries([...kept, ...c.CommandPutOn]))];
}

function verdict(c) {
  if (tags.Health !== "AUTOMATIC" || job) return NOT_READY;
  if (c.CommandAction === RETOOL) return retooled(c).length > SLOTS ? REFUSED : OK;
  if (c.CommandAction !== RUN) return REFUSED;
  const [input, table] = tags.Places;
  if (!entries([input, table]).includes(c.CommandCarrier)) return NO_CARRIER;
  if (table && table !== c.CommandCarrier) return PLACE_TAKEN;
  return entries(tags.Magazine).length ? OK : NO_CUTTERS;
}

function take(c) {
  idChanged = false;
  const Accepted = c.CommandId, Result = verdict(c);
  if (Result !== OK) return show({ Accepted, Finished: Accepted, Result });
  job = { ...c, left: duration[c.CommandAction] };
  if (c.CommandTasks) {
    const table = columns(c);
    process.stdout.write(`${JSON.stringify(table[0].map((_, row) => table.map((column) => column[row])))}\n`);
  }
  const fetches = c.CommandAction === RUN && !tags.Places[TABLE];
  show({ Accepted, Places: placed(fetches ? { [INPUT]: "", [TABLE]: c.CommandCarrier } : {}) });
}

function finish(Result, changes) {
  // A later command may have been refused meanwhile, and Finished must not fall back behind it.
  const ending = job.CommandId === tags.Accepted ? { Finished: job.CommandId, Result } : {};
  job = null;
  show({ ...changes, ...ending });
}

function work(elapsed) {
  if (job.CommandAction === RUN && tags.Places[TABLE] !== job.CommandCarrier) return finish(ABORTED);
  job.left -= elapsed;
  if (job.left > 0) return;
  if (job.CommandAction === RETOOL) finish(OK, { Magazine: padded(retooled(job), SLOTS) });
  else if (!tags.Places[OUTPUT]) finish(OK, { Places: placed({ [TABLE]: "", [OUTPUT]: job.CommandCarrier }) });
}

function scan(elapsed) {
  tags.Heartbeat = next(tags.Heartbeat);
  if (tags.HandoverId !== tags.HandoverDone && tags.HandoverPlace in tags.Places) {
    show({ Places: placed({ [tags.HandoverPlace]: tags.HandoverCarrier }) });
    tags.HandoverDone = tags.HandoverId;
  }
  if (job && tags.Health === "AUTOMATIC") work(elapsed);
  if (isDue(tags)) take({ ...tags });
}

function addTag(namespace, folder, name, [type, length], writable) {
  const blank = type === "String" ? "" : 0;
  tags[name] = length ? padded([], length, blank) : blank;
  const arrayType = length ? VariantArrayType.Array : VariantArrayType.Scalar;
  const get = () => new Variant({ dataType: DataType[type], arrayType, value: tags[name] });
  const set = (variant) => {
    // Like a PLC, take a fixed-length array only whole.
    if (variant.dataType !== DataType[type] || variant.arrayType !== arrayType
      || (length && variant.value?.length !== length)) return StatusCodes.BadTypeMismatch;
    if (name === "CommandId" && variant.value !== tags.CommandId) idChanged = true;
    tags[name] = length ? padded(variant.value, length, blank) : variant.value ?? ""; // OPC UA strings may be null
    return StatusCodes.Good;
  };
  const accessLevel = writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
  namespace.addVariable({
    componentOf: folder, browseName: name, dataType: type, accessLevel, userAccessLevel: accessLevel,
    nodeId: name in NUMERIC_IDS ? `i=${NUMERIC_IDS[name]}` : `s="CellLink"."${name}"`,
    ...(length ? { valueRank: 1, arrayDimensions: [length] } : { valueRank: -1 }),
    minimumSamplingInterval: SCAN_MS, value: writable ? { get, set } : { get },
  });
}

// Boot is retentive; the command, the places and the magazine are forgotten.
function countBoot() {
  const file = join(dir, "boot");
  const boot = next(existsSync(file) && fault !== "no-count" ? Number(readFileSync(file, "utf8")) : 0);
  writeFileSync(file, `${boot}\n`);
  return boot;
}

console.log = console.error; // the stack logs to stdout, which is kept for our own lines
mkdirSync(dir, { recursive: true });
const store = (name) => new opcua.OPCUACertificateManager({ rootFolder: join(dir, name), disableFileWatchers: true });
const server = new opcua.OPCUAServer({
  host: "127.0.0.1", hostname: "127.0.0.1", port,
  securityModes: [opcua.MessageSecurityMode.None], securityPolicies: [opcua.SecurityPolicy.None], allowAnonymous: true,
  registerServerMethod: opcua.RegisterServerMethod.HIDDEN,
  serverCertificateManager: store("server"), userCertificateManager: store("users"),
});
await server.initialize();

const { addressSpace } = server.engine;
const namespace = addressSpace.registerNamespace("urn:example:cnc");
const folder = namespace.addObject({
  organizedBy: addressSpace.rootFolder.objects, browseName: "CellLink", nodeId: 's="CellLink"',
});
for (const [name, shape] of Object.entries(OUTPUTS)) addTag(namespace, folder, name, shape, false);
for (const [name, shape] of Object.entries(INPUTS)) addTag(namespace, folder, name, shape, true);
show({ Boot: countBoot(), Health: "AUTOMATIC", Magazine: padded(args.magazine?.split(",") ?? [], SLOTS) });

let scanned = performance.now();
setInterval(() => {
  const now = performance.now();
  scan(now - scanned);
  scanned = now;
}, SCAN_MS);

await server.start();
process.stdout.write("ready\n");
process.stdin.on("end", () => process.exit(0)).resume();
