// The least that any tracer of requests does, for service.js: it runs each in an AsyncLocalStorage.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Server } from 'node:http';

const storage = new AsyncLocalStorage();
const { emit } = Server.prototype;
Server.prototype.emit = function (...args) {
  return args[0] === 'request' ? storage.run({}, () => emit.apply(this, args)) : emit.apply(this, args);
};
