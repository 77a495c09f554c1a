// epr_simple in JavaScript. To enter a model of your own, change emit() and measure().
const crypto = require("node:crypto");
const readline = require("node:readline");

const given = {};

// The hidden variables of one trial, as `hidden` names them in bellgame.toml.
function emit() {
  return [2 * Math.PI * random(), given.threshold * Math.sin((Math.PI * random()) / 2) ** 2];
}

// [outcome] or [outcome, delay]. An outcome is +1, -1, or 0 for no detection.
function measure(angle, e, p) {
  let c = Math.cos(2 * given.spin * (e - angle));
  if (given.role === "bob" && Number(given.spin) === 0.5) c = -c;
  return [Math.abs(c) > p ? Math.sign(c) : 0];
}

// Math.random() takes no seed, and so would fail an audit. This hashes the seed and a counter.
let pool = Buffer.alloc(0), used = 0, pools = 0;
function random() {
  if (used === pool.length) {
    const hash = crypto.createHash("shake256", { outputLength: 6000 });
    [pool, used] = [hash.update(`${given.seed} ${pools++}`).digest(), 0];
  }
  used += 6;
  return pool.readUIntLE(used - 6, 6) / 2 ** 48;
}

// The line protocol.
let due = 0, rows = [];
function answer(rows) {
  process.stdout.write(rows.map((row) => row.join(" ") + "\n").join(""));
}
readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const words = line.split(" ");
  if (due > 0) {
    rows.push(measure(...words.map(Number)));
    if (--due === 0) answer(rows.splice(0));
  } else if (words[0] === "set") {
    given[words[1]] = words.slice(2).join(" ");
  } else if (words[0] === "emit") {
    answer(Array.from({ length: Number(words[1]) }, emit));
  } else if (words[0] === "measure") {
    due = Number(words[1]);
  }
});
