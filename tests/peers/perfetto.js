// Loads a trace into Perfetto's own trace processor, and prints the text that a query gives.
//
//     node perfetto.js FOLDER TRACE QUERY
//
// FOLDER holds a build of the Perfetto UI. Its engine expects a web worker, which this stands in for.

"use strict";

const fs = require("fs");
const path = require("path");
const vm = require("vm");

const [folder, trace, query] = process.argv.slice(2);

const varint = (n) => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);
const number = (tag, value) => Buffer.from([...varint(tag * 8), ...varint(value)]);
const nested = (tag, ...parts) => {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([...varint(tag * 8 + 2), ...varint(body.length)]), body]);
};

// A TraceProcessorRpcStream: append the data, finalise it, and query it. The answer is marked off
// by control characters, which saves decoding the reply.
const sql = `select char(2, 2, 2) || (${query}) || char(3, 3, 3) as answer`;
const requests = Buffer.concat([
  nested(1, number(1, 0), number(2, 1), nested(101, fs.readFileSync(trace))),
  nested(1, number(1, 1), number(2, 2)),
  nested(1, number(1, 2), number(2, 3), nested(103, nested(1, Buffer.from(sql)))),
]);

globalThis.self = globalThis;
globalThis.WorkerGlobalScope = class {};
globalThis.location = { href: "" };
globalThis.XMLHttpRequest = class {
  open(_, name) {
    this.response = fs.readFileSync(path.join(folder, name));
  }
  send() {}
};
const engine = fs.readFileSync(path.join(folder, "engine_bundle.js"), "utf8");
vm.runInThisContext(`(process) => {${engine}\n}`)(undefined);

const replies = [];
const port = { postMessage: (bytes) => replies.push(Buffer.from(bytes)) };
globalThis.onmessage({ data: port });
setTimeout(() => {
  port.onmessage({ data: requests });
  const reply = Buffer.concat(replies).toString();
  const answer = /\x02{3}(.*)\x03{3}/s.exec(reply);
  if (!answer) throw new Error(`no answer in: ${reply}`);
  console.log(answer[1]);
});
