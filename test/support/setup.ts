import fc from 'fast-check';

fc.configureGlobal({ seed: 4711, numRuns: 300 });

// Tests, and the processes that they start, must not depend on the shell that runs them.
for (const name of ['TRACELOG_PROPERTIES', 'TRACELOG_START', 'LC_ALL', 'LC_MESSAGES', 'FORCE_COLOR', 'NO_COLOR'])
  delete process.env[name];
process.env.LANG = 'C';
