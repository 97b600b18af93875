import { expect, test } from 'vitest';
import { Redactor } from '../../src/secrets/redactor.js';
import { Snapshot } from '../../src/values/snapshot.js';
import { errorsOf, Sandbox } from '../support/sandbox.js';

/** Has the fields and methods that verror 1.10 gives its errors. */
class VError extends Error {
  constructor(message, cause?, fields = {}) {
    super(message);
    Object.assign(this, { jse_shortmsg: message, jse_info: {} }, cause && { jse_cause: cause }, fields);
  }
  cause() {
    throw new Error('A method was called.');
  }
}
class MultiError extends VError {
  errors() {
    throw new Error('A method was called.');
  }
}

const copyOf = (error) => new Snapshot(new Redactor(undefined)).error(error);
const copied = (type, message, fields = {}) => ({ type, message, stack: expect.any(String), ...fields });

test("a VError's cause is the error that it wraps, which is in the log once", () => {
  const error = new VError('export failed', new VError('not written'), { jse_info: { file: 'a.csv' } });
  expect(copyOf(error)).toEqual(
    copied('VError', 'export failed', { jse_info: { file: 'a.csv' }, cause: copied('VError', 'not written') }),
  );
});

test('a MultiError gathers its errors as an AggregateError does', () => {
  const errors = [new Error('busy'), new Error('gone')];
  expect(copyOf(new MultiError('first of 2 errors', errors[0], { ase_errors: errors }))).toEqual(
    copied('MultiError', 'first of 2 errors', { errors: [copied('Error', 'busy'), copied('Error', 'gone')] }),
  );
});

test('any other cause that is a function is named, and not called', () => {
  let calls = 0;
  const retry = () => calls++;
  expect([copyOf(new Error('failed', { cause: retry })).cause, calls]).toEqual(['[function retry]', 0]);
});

test('an error that is in the log is not logged again when a VError takes it further', async () => {
  const records = await new Sandbox().trace('', (log) => {
    const exportAll = () => {
      try {
        log.newStep('Write', () => JSON.parse(''));
      } catch (error) {
        throw new VError('export failed', error);
      }
    };
    expect(() => log.newTask('Export', exportAll)).toThrow('export failed');
  });
  expect(errorsOf(records).map(({ err }) => err.type)).toEqual(['SyntaxError']);
});
