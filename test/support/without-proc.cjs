// Loaded ahead of a program, it hides /proc from it, as on macOS.
const promises = require('node:fs/promises');

const { readFile } = promises;
promises.readFile = (path, ...rest) => readFile(String(path).startsWith('/proc/') ? `/no${path}` : path, ...rest);
require('node:module').syncBuiltinESMExports();
