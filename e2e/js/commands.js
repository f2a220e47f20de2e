// @ts-check
// How a test drives an app: it sends one command a line, as [name, ...arguments] in
// JSON, and each is answered with a line {"result"} or {"error"}.
"use strict";

const readline = require("node:readline");

console.log = console.error; // standard output is for answers alone

/**
 * Answers commands until standard input ends, and then exits.
 * @param {Record<string, (...args: any[]) => any>} commands
 */
module.exports = async function answerCommands(commands) {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    let answer;
    try {
      answer = { result: await commands[name](...args) };
    } catch (error) {
      answer = { error: String(/** @type {any} */ (error).message) };
    }
    process.stdout.write(JSON.stringify(answer) + "\n");
  }
  process.exit();
};
