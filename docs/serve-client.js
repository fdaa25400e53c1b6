// Drives `bnp serve` from Node.js: a van passes three masts, and its detector has to stay within 5 ms of its camera.
// Run it as `node docs/serve-client.js`. Any arguments replace the command `bnp`, as in `... python -m bnp`.

const { spawn } = require("node:child_process");
const { createInterface } = require("node:readline");

const [program, ...words] = process.argv.length > 2 ? process.argv.slice(2) : ["bnp"];
const planner = spawn(program, [...words, "serve", "--migration-cost", "10"], { stdio: ["pipe", "pipe", "inherit"] });
const answers = createInterface({ input: planner.stdout })[Symbol.asyncIterator]();

async function ask(request) {
  planner.stdin.write(JSON.stringify(request) + "\n");
  const { value, done } = await answers.next();
  if (done) throw new Error("bnp serve has ended");
  const answer = JSON.parse(value);
  const outcome = answer.error ?? `${answer.status}, cost ${answer.cost}, detect on ${answer.placement?.dashcam?.detect}`;
  console.log(`${answer.id}: ${outcome}`);
}

const link = (ends, latency) => ({ ends, properties: { latency } });
const masts = ["A", "B", "C"].map((name) => ({ name, cost: 20, resources: { cpu: 4 } }));
const dashcam = {
  name: "dashcam",
  rejection_cost: 500,
  services: [
    { name: "film", nodes: ["van"] },
    { name: "detect", resources: { cpu: 2 }, nodes: ["A", "C"] },
  ],
  dependencies: [{ from: "film", to: "detect", properties: { latency: 5 } }],
};

async function main() {
  const links = [link(["A", "B"], 3), link(["B", "C"], 3), link(["van", "A"], 2)];
  const network = { nodes: [...masts, { name: "van", cost: 1 }], links };
  await ask({ id: "at A", instance: { network, applications: [dashcam] } });
  for (const [from, to] of ["AB", "BD", "BC"]) {
    await ask({ id: `to ${to}`, remove: { links: [["van", from]] }, update: { links: [link(["van", to], 2)] } });
  }
  planner.stdin.end();
}

planner.on("exit", (status) => (process.exitCode = status ?? 1));
main();
