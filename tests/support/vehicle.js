// One virtual vehicle of vda-5050-lib. Its settings are the argument, as JSON.
// It prints where it truly is, and each line of its input is merged into its state.
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");
const readline = require("node:readline");

const { serial, broker, transport, adapter } = JSON.parse(process.argv[2]);
const vehicle = new AgvController(
  { manufacturer: "acme", serialNumber: serial },
  { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: broker, reconnectPeriod: 300, ...transport } },
  { agvAdapterType: VirtualAgvAdapter },
  adapter,
);

vehicle.start().then(() => {
  setInterval(() => console.log(JSON.stringify(vehicle.currentState)), 40);
  const lines = readline.createInterface({ input: process.stdin });
  lines.on("line", (line) => vehicle.updatePartialState(JSON.parse(line), true));
  lines.on("close", () => process.exit());
});
