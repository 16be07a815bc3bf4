// An operator's panel on another OPC UA stack. It knows only what the server describes of itself.
//
//   node panel.mjs ENDPOINT PKI_DIR USER PASSWORD
//
// Each line of standard input is a JSON array, an action and its arguments. Each gets one line of JSON back.
import { createInterface } from "node:readline";
import opcua from "node-opcua";

const { AttributeIds, DataType, VariantArrayType } = opcua;
const [endpoint, rootFolder, userName, password] = process.argv.slice(2);
const answer = (value) => process.stdout.write(`@${JSON.stringify(value ?? null)}\n`);
const EVENT_FIELDS = ["EventId", "EventType", "Message", "Severity", "AckedState.Id", "ActiveState.Id", "Comment"];

const clientCertificateManager = new opcua.OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: true });
let client, session, subscription, namespace;
const [changes, events] = [[], []];
const node = (path) => `ns=${namespace};s=${path}`;
const monitor = (nodeId, attributeId, more) =>
  subscription.monitor({ nodeId, attributeId }, { samplingInterval: 0, queueSize: 100, ...more }, opcua.TimestampsToReturn.Both);

const actions = {
  /** Given an address, it goes there instead, and comes back by itself whenever the connection is lost. */
  async connect(through) {
    await client?.disconnect();
    client = opcua.OPCUAClient.create({
      applicationName: "panel",
      clientCertificateManager,
      securityMode: opcua.MessageSecurityMode.SignAndEncrypt,
      securityPolicy: opcua.SecurityPolicy.Basic256Sha256,
      connectionStrategy: through ? { maxRetry: -1, initialDelay: 50, maxDelay: 200 } : { maxRetry: 0 },
      requestedSessionTimeout: 300000,
      defaultTransactionTimeout: 60000,
    });
    await client.connect(through ?? endpoint);
    session = await client.createSession({ type: opcua.UserTokenType.UserName, userName, password });
    namespace = (await session.readNamespaceArray()).indexOf("urn:cellctl:cell");
    subscription = await session.createSubscription2({ requestedPublishingInterval: 100, requestedLifetimeCount: 3000, publishingEnabled: true });
  },

  async browse(path) {
    const { references } = await session.browse({ nodeId: path ? node(path) : "ObjectsFolder", resultMask: 63 });
    return references.map((each) => [each.browseName.name, opcua.NodeClass[each.nodeClass]]);
  },

  read: async (path) => (await session.read({ nodeId: node(path), attributeId: AttributeIds.Value })).value.value,

  /** Each value takes the type that the method's own InputArguments give it. */
  async call(method, values) {
    const methodId = node(`Cell.Overrides.${method}`);
    const { inputArguments: wanted } = await session.getArgumentDefinition(methodId);
    const inputArguments = wanted.map(({ name, dataType, valueRank }) => ({
      dataType: dataType.value,
      arrayType: valueRank === 1 ? VariantArrayType.Array : VariantArrayType.Scalar,
      value: dataType.value === DataType.DateTime ? new Date(values[name]) : values[name],
    }));
    const result = await session.call({ objectId: node("Cell.Overrides"), methodId, inputArguments });
    return [result.statusCode.name, result.outputArguments[0]?.value];
  },

  async subscribe(path) {
    (await monitor(node(path), AttributeIds.Value)).on("changed", (data) => changes.push(data.value.value));
  },
  changes: () => changes,
  ids: () => [session.sessionId.toString(), subscription.subscriptionId],

  async watchAlarms() {
    const filter = opcua.constructEventFilter(EVENT_FIELDS);
    const conditionId = { attributeId: AttributeIds.NodeId, typeDefinitionId: opcua.resolveNodeId("ConditionType") };
    filter.selectClauses.push(new opcua.SimpleAttributeOperand(conditionId));
    (await monitor("Server", AttributeIds.EventNotifier, { filter })).on("changed", (fields) => {
      const [eventId, , message, severity, acknowledged, active, comment, condition] = fields.map((each) => each.value);
      if (active !== null) events.push({ eventId, condition, message: message.text, severity, acknowledged, active, comment: comment?.text });
    });
    return (await opcua.callConditionRefresh(session, subscription.subscriptionId)).name;
  },
  alarms: () => events.map(({ eventId, condition, ...rest }) => rest),

  async acknowledge(index, comment) {
    const { condition, eventId } = events[index];
    const inputArguments = [{ dataType: DataType.ByteString, value: eventId }, { dataType: DataType.LocalizedText, value: { text: comment } }];
    const result = await session.call({ objectId: condition, methodId: opcua.resolveNodeId("AcknowledgeableConditionType_Acknowledge"), inputArguments });
    return result.statusCode.name;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [action, ...values] = JSON.parse(line);
  try {
    answer(await actions[action](...values));
  } catch (error) {
    answer({ error: error.message });
  }
}
await client?.disconnect();
process.exit(0);
