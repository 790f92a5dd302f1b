#!/usr/bin/env node
/* global process */

// Commands are ES modules that are loaded with `require`. An older Node may not even link the rest.
if (process.features.require_module) {
  await import(`../dist/cli/${process.argv[2] === 'simulate' ? 'simulate-bundle' : 'main'}.js`);
} else {
  process.stderr.write(
    `p4squid: this Node.js (${process.version}) cannot require ES modules; use 20.19 or a later 20, or 22.12 or later\n`,
  );
  process.exitCode = 1;
}
